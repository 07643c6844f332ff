"""The root's choice of a resolution R, from a sample of the agents' ψ. It has no memory.

R starts from the radius of the densest half of the sample, or of one group where the sample falls
into groups with gaps between them. It then settles at 4 times the median distance from the centre
among those within R, or up to 6 times where they lie along a line. It is never so small that
noise alone would make dissenters.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import copy, dot, doubles, square
from cython.cimports.dm_mpi.agents.order import median, nth
from cython.cimports.libc.math import INFINITY, frexp, ldexp, sqrt

from dm_mpi.arrays import Floats

_FACTOR = cython.declare(cython.double, 4)
# Groups are sought on a ladder of radii, each √2 times the last. A gap spans up to _WIDEST rungs.
_RUNGS = cython.declare(cython.Py_ssize_t, 64)
_WIDEST = cython.declare(cython.Py_ssize_t, 16)


class Choice:
    """Fill in `points`, of `width` coordinates, and each one's `noise`; then ask the resolution.

    With `most_are_sound`, a tight minority is no group unless most of the sample is in groups.
    """

    def __init__(self, rows: int, width: int, dim: int, most_are_sound: bool) -> None:
        sizes = [rows * width, rows, rows * rows, rows * (_RUNGS + _WIDEST), rows, rows, width]
        self.arrays = arrays = [np.zeros(size) for size in sizes]
        self.points, self.noise = doubles(arrays[0]), doubles(arrays[1])
        self.squares, self.within = doubles(arrays[2]), doubles(arrays[3])
        self.from_centre, self.spare = doubles(arrays[4]), doubles(arrays[5])
        self.centre, self.width, self.most_are_sound = doubles(arrays[6]), width, most_are_sound
        self.share_of_noise = 2 + 4 / sqrt(dim)  # far out in the tail, for noise in M directions

    def of(self, points: Floats, noise: float) -> float:
        """The resolution for these rows of coordinates."""
        self.arrays[0][: points.size], self.arrays[1][:] = points.ravel(), noise
        return float(self.resolution(len(points)))

    def resolution(self, count: cython.Py_ssize_t) -> cython.double:
        self.count, width = count, self.width
        for a in range(count):
            for b in range(a + 1):
                apart = square(self.points + a * width, self.points + b * width, width)
                self.squares[a * count + b] = self.squares[b * count + a] = apart
        least, half = self._least(), self._half_radius()
        group: cython.double = self._group_radius(least, half) if half > least else 0
        if group > 0:
            return self._settled(group, least, False)
        return self._settled(half, least, True)

    def _least(self) -> cython.double:
        """What noise, or else rounding, allows."""
        for a in range(self.count):
            point = self.points + a * self.width
            self.spare[a] = dot(point, point, self.width)
        rounding = 1e-10 * sqrt(median(self.spare, self.count))
        noise: cython.double = median(self.noise, self.count)
        least: cython.double = max(self.share_of_noise * noise, rounding, 1e-100)
        return least

    def _half_radius(self) -> cython.double:
        """The least radius around a point that holds over half of all. That point is `start`."""
        count, best = self.count, cython.cast(cython.double, INFINITY)
        self.start = 0
        for a in range(count):
            row = self.squares + a * count
            nearer: cython.Py_ssize_t = 0
            for b in range(count):
                nearer += row[b] < best
            if nearer > count // 2:
                copy(self.spare, row, count)
                best, self.start = nth(self.spare, count, count // 2), a
        radius: cython.double = sqrt(best)
        return radius

    def _group_radius(self, least: cython.double, half: cython.double) -> cython.double:
        """The radius of groups smaller than that half, or 0. Moves `start` into the largest.

        A point is enclosed if it has others within a radius, and under a third as many in the gap
        from there to 2ᵍ radii. In a continuum the gap would hold at least as many, so each
        enclosed point is about g bits of evidence for groups.
        """
        count, lowest = self.count, max(least / 2, half / 2**20)
        rungs: cython.int = 0
        frexp(half * half / (lowest * lowest), cython.address(rungs))
        rungs = min(rungs, _RUNGS)
        self._count_within(lowest, rungs + _WIDEST)
        lone_radius: cython.double = 0
        lone_size: cython.double = 0
        for rung in range(rungs):
            radius: cython.double = lowest * sqrt(ldexp(1, rung))
            inside = self.within + rung * count
            # Groups as tight as their noise are expected. Others must be beyond doubt.
            needed: cython.double = 7 if radius <= least and not self.most_are_sound else 18
            bits: cython.Py_ssize_t = 1
            while 2 * bits <= _WIDEST:
                enclosed, evidence, largest = 0, 0.0, 0
                for a in range(count):
                    gap = inside[2 * bits * count + a] - inside[a]
                    if inside[a] > 0 and 3 * gap <= inside[a]:
                        enclosed += 1
                        evidence += bits * inside[a] / (inside[a] + 1)
                        largest = a if enclosed == 1 or inside[a] > inside[largest] else largest
                    elif gap > 0:
                        evidence -= bits / 2.0
                if 2 * enclosed > count and evidence >= needed:
                    self.start = largest
                    return radius
                # One group among scattered points has to be evidence enough by itself.
                size = inside[largest] if enclosed and not self.most_are_sound else 0
                strays = inside[2 * bits * count + largest] - size
                if size > lone_size and 10 * size >= count and bits * size - 4 * strays >= 18:
                    lone_radius, lone_size, self.start = radius, size, largest
                bits *= 2
        return lone_radius

    def _count_within(self, lowest: cython.double, levels: cython.Py_ssize_t) -> cython.void:
        """within[rung, a]: how many other points are within lowest · √2 ^ rung of point a."""
        count, within, unit = self.count, self.within, 1 / (lowest * lowest)
        rung: cython.int = 0
        for entry in range(levels * count):
            within[entry] = 0
        for a in range(count):
            for b in range(a):
                frexp(min(max(self.squares[a * count + b] * unit, 0.5), 1e99), cython.address(rung))
                if rung < levels:
                    within[rung * count + a] += 1
                    within[rung * count + b] += 1
        for entry in range(count, levels * count):
            within[entry] += within[entry - count]

    def _settled(
        self, radius: cython.double, least: cython.double, is_half: cython.bint
    ) -> cython.double:
        """From `radius` around `start`. The densest half is often tight by chance, so R then
        comes down from the median of all, and among a handful it stays there.
        """
        count, least = self.count, max(least, radius)
        factor = _FACTOR * (1 + 5.0 / max(1, (count - 1) * (count - 1)))
        copy(self.from_centre, self.squares + self.start * count, count)
        radius = 1.5 * least
        for turn in range(10):
            self._move_centre(radius)
            inside: cython.Py_ssize_t = 0
            for a in range(count):
                inside += self.from_centre[a] < radius * radius
            rank = inside // 2
            if is_half:
                rank = count // 2 if turn < 4 else max(rank, min(count // 2, 4))
            copy(self.spare, self.from_centre, count)
            wanted = factor * sqrt(nth(self.spare, count, rank))
            # On a line 4 medians are only 2.7 σ, where in a plane they are 4.7 σ.
            flat = self._flatness(max(least, wanted))
            for _ in range(3):  # only a true line counts
                flat *= flat
            radius = max(least, wanted * (1 + flat / 2))
        return radius

    def _flatness(self, radius: cython.double) -> cython.double:
        """1 if the points within `radius` lie on a line through the centre; 0 if they are round."""
        trace, squares, width = 0.0, 0.0, self.width
        for m in range(width):
            for n in range(width):
                moment = 0.0
                for a in range(self.count):
                    if self.from_centre[a] < radius * radius:
                        point = self.points + a * width
                        moment += (point[m] - self.centre[m]) * (point[n] - self.centre[n])
                moment /= radius * radius
                trace += moment if m == n else 0
                squares += moment * moment
        return max(0.0, 2 * squares / (trace * trace) - 1) if trace > 1e-50 else 0

    def _move_centre(self, radius: cython.double) -> cython.void:
        """A step of the mean shift that the census makes with w."""
        mass, width = 0.0, self.width
        for a in range(self.count):
            near = 1 - self.from_centre[a] / (radius * radius)
            if near > 0:
                if mass == 0:
                    copy(self.centre, self.points + a * width, width)
                mass += near * near
                for m in range(width):
                    gap = self.points[a * width + m] - self.centre[m]
                    self.centre[m] += near * near / mass * gap
        for a in range(self.count):
            self.from_centre[a] = square(self.points + a * width, self.centre, width)
