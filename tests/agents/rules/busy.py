"""One rule that uses all of the interface, written in both ways."""

import numpy as np

from dm_mpi import ArrayRule, Rule


class _Declared:
    keeps = {"noise": ("M",)}
    keeps_per_link = {"met": ()}
    sends = ("psi", "degree")
    resends = ("noise",)
    may_be_silent = starts_from_zero = True


class Busy(_Declared, ArrayRule):
    sliceable = True

    def adapt(self, me):
        return me.w - (me.mu * (1 + me.has_sample))[:, None] * me.gradient(me.w)

    def prepare(self, me):
        me.silent = me.random() < 0.2
        me.noise = me.normal("M") + me.random((2, "M"))[:, 1] + me.u * me.d[:, None]

    def decide(self, me, heard):
        heard.met += heard.degree + heard.index * ~heard.own
        middle = heard.median(heard.psi) + heard.min(heard.psi) + heard.max(heard.psi)
        me.phi = (middle + heard.mean(heard.psi, weights=1 + heard.met)) / 4

    def update(self, me, heard):
        return me.phi + 1e-3 * heard.sum(heard.noise) / (1 + me.degree[:, None])


class BusyAgent(_Declared, Rule):
    def adapt(self, me):
        return me.w - me.mu * (1 + me.has_sample) * me.gradient(me.w)

    def prepare(self, me):
        me.silent = me.random() < 0.2
        me.noise = me.normal("M") + me.random((2, "M"))[1] + me.u * me.d

    def decide(self, me, heard):
        heard.met += heard.degree + heard.index * (np.arange(len(heard)) != heard.own)
        middle = np.median(heard.psi, axis=0) + heard.psi.min(axis=0) + heard.psi.max(axis=0)
        me.phi = (middle + np.average(heard.psi, axis=0, weights=1 + heard.met)) / 4

    def update(self, me, heard):
        return me.phi + 1e-3 * heard.noise.sum(axis=0) / (1 + me.degree)


WORLDS = [
    {"dim": 3},
    {"link_loss": 0.2, "fail": ["3@10"], "loss": "huber"},
    {"delay": 2, "wake": 0.7},
    {"quantize": 6, "link_noise": 0.01, "drift": 0.01},
    {"mobile": True},
    {"liars": 2, "burst": 3, "link_loss": 0.1},
]
