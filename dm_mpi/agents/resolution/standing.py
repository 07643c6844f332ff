"""An agent's own account of how it stands to the decision, in every iteration."""

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, Work, at, dot, rows, work
from cython.cimports.dm_mpi.agents.resolution.ruler import Ruler, metric_of, ruler, square_in
from cython.cimports.libc.math import NAN, isnan, sqrt

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.expiry import EXPIRED
from dm_mpi.agents.fields import SCALAR
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Plugin, Steps
from dm_mpi.agents.resolution import noise
from dm_mpi.agents.rules.base import Rule

_FIELDS = ("distance", "resolution", "dissents", "predicted", "excess", "swing")


class Standing(Plugin):
    """It keeps:

    distance    of ψ from w; NaN while the agent has too few samples to tell
    resolution  the R that it holds; 0 until one is chosen
    dissents    whether the distance is beyond R
    predicted   the reading that w predicts now
    excess      how much higher it reads than w predicts, on average over its memory
    swing       against its neighbours: its gain over that of w
    """

    against: str | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.against == "neighbors" or self.settings.surveys

    def join_with(self, adaptive_filter: Filter, rule: Rule) -> None:
        self._filter = adaptive_filter

    def declare_fields(self) -> Layout:
        keeps = dict.fromkeys(_FIELDS, SCALAR) | noise.fields(self.settings)
        return Layout(keeps=keeps, reports=_FIELDS)

    def steps_on(self, block: Block) -> Steps:
        return {
            Phase.SENSE: [noise.Moments(block, max(1.0, self._filter.horizon()))],
            Phase.ADAPT: [noise.Noise(block)],
            Phase.UPDATE: [_Compare(block, self.against == "neighbors")],
        }

    def run_notes(self, final: FinalState) -> Iterator[str]:
        listened_to = final.judged & (final.fields.get(EXPIRED, 0) != 1)
        unjudged = np.flatnonzero(listened_to & np.isnan(final.fields["distance"]))
        if 0 < len(unjudged) < final.judged.sum():
            names = ", ".join([final.names[k] for k in unjudged[:5]]) + ", …" * (len(unjudged) > 5)
            yield f"Too few samples to judge {len(unjudged):,} of the agents: {names}."

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        most = final.whole("samples").max()
        if 0 < most < 2 * self.settings.dim + 2:
            yield f"No agent has over {most} samples, too few to judge by. Give a longer series."


@cython.final
@cython.cclass
class _Compare(CompiledStep):
    block: object
    work: Work
    ruler: Ruler
    psi: Rows
    w: Rows
    count: Rows
    noise: Rows
    regressor: Rows
    mean_regressor: Rows
    usual: Rows
    stretch: Rows
    own: Rows
    has_gain: cython.bint
    has_baseline: cython.bint

    def __init__(self, block: Block, has_gain: bool) -> None:
        state = block.state
        self.block, self.work, self.ruler = block, work(block), ruler(block)
        self.psi, self.w, self.count = rows(state["psi"]), rows(state["w"]), rows(state["samples"])
        self.noise, self.own = rows(state["noise"]), rows(state[_FIELDS[0]])
        self.regressor = rows(state["regressor"])
        self.mean_regressor = rows(state["mean_regressor"])
        self.has_gain, self.has_baseline = has_gain, "stretch" in state.columns
        if self.has_baseline:
            self.usual, self.stretch = rows(state["usual"]), rows(state["stretch"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        dim = self.work.dim
        for k in range(first, last):
            psi, w, count = at(self.psi, k), at(self.w, k), at(self.count, k)[0]
            own = at(self.own, k)  # the fields lie side by side
            resolution = (
                sqrt(self.ruler.beta) if self.ruler.resolution.data == cython.NULL else own[1]
            )
            distance = sqrt(square_in(self.work, metric_of(self.ruler, k), psi, w))
            by_chance: cython.bint = count < 10 * dim and distance < 4 * at(self.noise, k)[0]
            if count <= dim or resolution == 0 or (distance > resolution and by_chance):
                distance = NAN
            usual, stretch = 0.0, 1.0
            if self.has_baseline:
                usual, stretch = at(self.usual, k)[0], at(self.stretch, k)[0]
            mean = at(self.mean_regressor, k)
            own[0], own[1], own[2] = distance, resolution, distance > resolution
            own[3] = usual + dot(at(self.regressor, k), w, dim) / stretch
            own[4] = NAN if isnan(distance) else (dot(mean, psi, dim) - dot(mean, w, dim)) / stretch
            own[5] = psi[0] / w[0] if self.has_gain and w[0] != 0 and count > dim else NAN
