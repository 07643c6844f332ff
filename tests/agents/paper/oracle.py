"""A slow, literal transcription of the paper with N×N matrices. It imports nothing of dm_mpi.

Entry [l, k] of a matrix is the paper's subscript ℓk.
"""

import numpy as np


def norm2(x):
    return float(x @ x)


class Paper:
    def __init__(self, adjacency, dim, mu, alpha, beta, nu, anchor=None, test_psi=False):
        self.n = n = len(adjacency)
        self.neighbours = [np.flatnonzero(column) for column in (adjacency + np.eye(n)).T]
        self.mu, self.alpha, self.beta, self.nu = np.broadcast_to(mu, n), alpha, beta, nu
        self.m, self.test_psi = anchor, test_psi
        self.psi, self.phi, self.w, self.psi_breve = np.zeros((4, n, dim))
        self.F, self.p, self.s = np.eye(n), np.zeros(n), [None] * n
        self.i = 0
        self.cases = {"first": 0, "second": 0, "tie": 0}

    def iterate(self, d, u, tie, pick):
        """`tie` and `pick` are each agent's random numbers in [0, 1). NaN in d is no sample."""
        self.i += 1
        for k in np.flatnonzero(~np.isnan(d)):
            self.psi[k] += self.mu[k] * u[k] * (d[k] - u[k] @ self.psi[k])  # (4)
        if self.i == 1:
            self.w = self.psi.copy()
        self.cluster()
        if self.m is None:
            self.w = np.array([self.switched(k, tie[k], pick[k]) for k in range(self.n)])
            H = self.matrix(lambda el, k: norm2(self.w[k] - self.w[el]) <= self.beta)  # (19)
            desired = self.w
        else:
            self.spread()
            H = self.matrix(lambda el, k: None not in (self.s[el], self.s[k]))  # (33)
            desired = self.psi_breve
        H[np.diag_indices(self.n)] += H.sum(axis=0) == 0  # with no source, keep w
        G = H / H.sum(axis=0)  # (22)
        observes = self.matrix(lambda el, k: norm2(desired[k] - self.psi[el]) <= self.beta)
        if self.m is not None:
            observes[:, [s is None for s in self.s]] = 0
        self.A_dot = G * observes  # (23), (34)
        self.A_ddot = G * (self.A_dot == 0)  # (24), (35)
        self.w = self.A_dot.T @ self.phi + self.A_ddot.T @ self.w  # (12)

    def matrix(self, entry):
        X = np.zeros((self.n, self.n))
        for k in range(self.n):
            for el in self.neighbours[k]:
                X[el, k] = entry(el, k)
        return X

    def cluster(self):
        own = self.psi if self.test_psi else self.phi
        B = self.matrix(lambda el, k: norm2(self.psi[el] - own[k]) <= self.alpha)  # (8)
        self.F = self.nu * self.F + (1 - self.nu) * B  # (9)
        E = np.maximum(self.F >= 0.5, np.eye(self.n))  # (10)
        A = E / E.sum(axis=0)  # (11)
        self.phi = A.T @ self.psi  # (5)

    def switched(self, k, tie, pick):
        N_k, w = list(self.neighbours[k]), self.w
        Y = ((w[N_k][:, None] - w[N_k]) ** 2).sum(axis=2) <= self.beta  # (13)
        labels = [int("".join(str(int(y)) for y in column), 2) for column in Y.T]  # (15)
        self.p[k] = Y[N_k.index(k)].sum() / len(N_k)  # (17)
        if self.p[k] == 1:
            return w[k]
        groups = {}
        for el, label in zip(N_k, labels, strict=True):
            groups.setdefault(label, []).append(el)
        largest = [g for g in groups.values() if len(g) == max(map(len, groups.values()))]
        if not any(k in group for group in largest):  # (18)
            self.cases["first"] += 1
            self.cases["tie"] += len(largest) > 1
            return w[largest[int(tie * len(largest))][0]]
        if len(groups) == 2:
            self.cases["second"] += 1
            return w[N_k[int(pick * len(N_k))]]
        return w[k]

    def spread(self):
        breve, s = self.psi_breve.copy(), list(self.s)
        for k in range(self.n):
            informed = [el for el in self.neighbours[k] if s[el] is not None]
            if self.m in self.neighbours[k]:  # (31), (32)
                self.psi_breve[k], self.s[k] = self.psi[self.m], self.m
            elif s[k] is None and informed:
                self.psi_breve[k], self.s[k] = breve[informed[0]], informed[0]
            elif s[k] is not None:
                self.psi_breve[k] = breve[s[k]]
