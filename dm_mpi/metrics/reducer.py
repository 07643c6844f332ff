"""The observer's part on each rank: sums over its own agents, for a batch of iterations.

Each term is split into a coarse and a fine part, both on fixed grids (after Demmel and Nguyen,
2013). Sums of such parts are exact, so the history has the same bits on any number of ranks.
"""

import math
from typing import Any

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    at,
    doubles,
    in_plane,
    ints,
    rows,
    square,
    work,
)

from dm_mpi.agents.block import Block
from dm_mpi.arrays import Floats, Ints
from dm_mpi.world.sources.base import Observed

SHOWN_COORDINATES = 8

# An iteration's sums: three counts, the shown coordinates of w in two parts each, and then for
# each model its observers, Σ‖z_j − w_k‖² in two parts, and Σ‖z_j − φ_k‖² of its observers in two.
# With models, the last two are Σ‖w°_k − w_k‖², from each agent's own.
JUDGED, AGREEING, SENT, FIRST_COORDINATE = range(4)
PER_MODEL = 5


def frame_columns(dim: int) -> dict[str, range]:
    """What a frame has for each agent shown. A field that agents do not report is zero."""
    kept = min(dim, SHOWN_COORDINATES)
    rest = {"position": range(2 * kept, 2 * kept + 2), "source": range(2 * kept + 2, 2 * kept + 3)}
    return {"psi": range(kept), "w": range(kept, 2 * kept)} | rest


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _add(total: cython.p_double, term: cython.double, grid: cython.double) -> cython.void:
    coarse = (term + grid) - grid
    finer = grid / 1073741824.0
    total[0] += coarse
    total[1] += ((term - coarse) + finer) - finer


def _grid(unit: float) -> float:
    """Adding this number and taking it away again rounds to about 2⁻¹⁶ units."""
    return math.ldexp(1.5, math.frexp(unit)[1] + 52 - 16)


@cython.final
@cython.cclass
class Reducer(CompiledStep):
    """`shown` gives each own agent's place in a frame, or -1; `judged_until` ends its counting."""

    alive: object
    batch: Any
    work: Work
    state: Rows
    w: Rows
    phi: Rows
    p: Rows
    z: Rows
    offsets: Rows
    spreads: cython.bint
    observed: cython.p_int
    judged_until: cython.p_int
    audience: cython.p_int
    shown: cython.p_int
    framed: cython.p_int
    framed_count: cython.Py_ssize_t
    models: cython.Py_ssize_t
    first_coordinate: cython.Py_ssize_t
    coordinates: cython.Py_ssize_t
    first_model: cython.Py_ssize_t
    linear_grid: cython.double
    square_grid: cython.double
    width: cython.Py_ssize_t
    frame_width: cython.Py_ssize_t
    frame_size: cython.Py_ssize_t
    start: cython.int
    sums: cython.p_double
    frames: cython.p_double
    frame_of: cython.p_int

    def __init__(
        self,
        block: Block,
        truth: Observed | None,
        judged_until: Ints,
        audience: Ints,
        shown: Ints,
        shown_in_all: int,
    ) -> None:
        state, kept = block.state, min(block.settings.dim, SHOWN_COORDINATES)
        self.state, self.p = rows(state.array), rows(state["agreement"])
        self.w, self.phi = rows(state["w"]), rows(state["phi"])
        self.judged_until, self.audience = ints(judged_until), ints(audience)
        self.models = 0 if truth is None else len(truth.models)
        if truth is not None:
            self.z, self.observed = rows(truth.models), ints(truth.by_agent)
            self.spreads = truth.offsets is not None
            if self.spreads:
                self.offsets = rows(truth.offsets)
        self.work, self.first_coordinate = work(block), block.coordinates.start
        self.coordinates = max(0, min(kept - self.first_coordinate, block.dim))
        self.first_model = FIRST_COORDINATE + 2 * kept
        self.width = self.first_model + PER_MODEL * self.models + (2 if self.models else 0)
        self.linear_grid = _grid(math.sqrt(block.settings.beta))
        self.square_grid = _grid(block.settings.beta)

        pairs: list[tuple[int, int]] = []  # a column of the state, and its column in a frame
        columns = frame_columns(kept)
        for name in columns.keys() & state.columns:
            if "M" in state.shapes[name] or self.first_coordinate == 0:
                in_frame = columns[name][self.first_coordinate :]
                pairs += zip(state.columns[name], in_frame, strict=False)
        framed = np.array(pairs, np.int32)
        self.shown, self.framed, self.framed_count = ints(shown), ints(framed), len(pairs)
        self.frame_width = sum(map(len, columns.values()))
        self.frame_size = shown_in_all * self.frame_width
        self.alive = block, truth, judged_until, audience, shown, framed

    def new_batch(self, start: int, count: int, frames: list[int]) -> Floats:
        """Zeros for the sums of `count` iterations, followed by a frame for each of `frames`."""
        buffer = np.zeros(count * self.width + len(frames) * self.frame_size)
        frame_of = np.full(count, -1, np.int32)
        for number, iteration in enumerate(frames):
            frame_of[iteration - start] = number
        self.go_on(start, buffer, frame_of)
        return buffer

    def go_on(self, start: int, buffer: Floats, frame_of: Ints) -> None:
        self.batch, self.start, self.frame_of = (start, buffer, frame_of), start, ints(frame_of)
        self.sums = doubles(buffer)
        self.frames = self.sums + cython.cast(cython.Py_ssize_t, len(frame_of)) * self.width

    def forget(self, iterations: range) -> None:
        """They will be run again."""
        start, buffer, _ = self.batch
        buffer[(iterations.start - start) * self.width : (iterations.stop - start) * self.width] = 0

    def hand_over(self, successor: Any) -> None:
        """Let the reducer of a rewired block finish this one's batch."""
        if self.batch is not None:
            successor.go_on(*self.batch)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        if self.work.plane:
            self._run_with(in_plane(self.work, False), i, first, last)
        else:
            self._run_with(self.work, i, first, last)

    @cython.cfunc
    @cython.inline
    def _run_with(
        self, scratch: Work, i: cython.int, first: cython.int, last: cython.int
    ) -> cython.void:
        sums, dim, grid = self.sums + (i - self.start) * self.width, scratch.dim, self.square_grid
        linear, linear_grid = sums + 3 + 2 * self.first_coordinate, self.linear_grid
        by_model, z, models = sums + self.first_model, self.z.data, self.models
        # A rank group counts each agent once.
        leads: cython.int = scratch.plane or self.first_coordinate == 0
        judged, sent = 0, 0
        agreeing: cython.int = 0
        for k in range(first, last):
            sent += self.audience[k]
            if i >= self.judged_until[k]:
                continue
            judged += 1
            agreeing += at(self.p, k)[0] == 1
            w = at(self.w, k)
            for m in range(2 if scratch.plane else self.coordinates):
                _add(linear + 2 * m, w[m], linear_grid)
            for j in range(models):
                _add(by_model + 5 * j + 1, square(z + j * dim, w, dim), grid)
            if models:
                own, model = by_model + 5 * self.observed[k], z + self.observed[k] * dim
                from_phi, error = square(model, at(self.phi, k), dim), square(model, w, dim)
                own[0] += leads
                _add(own + 3, from_phi, grid)
                if self.spreads:
                    error = 0
                    for m in range(dim):
                        gap = model[m] + at(self.offsets, k)[m] - w[m]
                        error += gap * gap
                _add(by_model + 5 * models, error, grid)
        sums[0] += leads * judged
        sums[1] += leads * agreeing
        sums[2] += leads * sent

        if self.frame_of[i - self.start] >= 0:
            frame = self.frames + self.frame_of[i - self.start] * self.frame_size
            for k in range(first, last):
                for pair in range(self.framed_count if self.shown[k] >= 0 else 0):
                    column = self.shown[k] * self.frame_width + self.framed[2 * pair + 1]
                    frame[column] = at(self.state, k)[self.framed[2 * pair]]
