"""What is left of the filter when a rule has an `adapt` of its own: it only counts samples."""

from collections.abc import Iterator

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Rows, at, rows
from cython.cimports.libc.math import isnan

from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Steps
from dm_mpi.agents.steps.post import Copy
from dm_mpi.errors import InputError


class OwnAdaptation(Filter):
    adapt: str = FROM_FLAG
    has_horizon = False

    def horizon(self) -> float:
        return float("inf")  # it is the rule's affair

    def set_horizon(self, samples: int) -> None:
        raise InputError(
            "--memory sets the built-in filter's memory, and this rule has an adapt method of its "
            "own. Give the rule a parameter for it."
        )

    def steps_on(self, block: Block) -> Steps:
        """They follow the rule's own step, in `Phase.ADAPT`."""
        steps: list[Step] = [_Count(block, self.adaptation.stop_field)]
        start = Copy(block.state["w"], block.state["psi"])
        if not self.adaptation.starts_from_zero:
            steps.append(lambda i, first, last: start(i, first, last) if i == 1 else None)
        return {Phase.PREPARE: steps}

    def run_notes(self, final: FinalState) -> Iterator[str]:
        if self.adapt != "lms":
            yield f"--adapt {self.adapt} had no effect: the rule has an adapt method of its own."


@cython.cclass
class _Count(CompiledStep):
    """How fast the rule converges is unknown, so an agent counts as warm from its first sample."""

    block: object
    sample: Rows
    count: Rows
    progress: Rows
    stop_at: Rows
    stops: cython.bint

    def __init__(self, block: Block, stop_field: str | None) -> None:
        self.stops, self.stop_at = stop_field is not None, rows(block.state[stop_field or "w"])
        self.block, self.sample = block, rows(block.sample)
        self.count, self.progress = rows(block.state["samples"]), rows(block.state["progress"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            if self.stops and 0 < at(self.stop_at, k)[0] < i:
                continue
            if not isnan(at(self.sample, k - first)[0]):
                at(self.count, k)[0] += 1
                at(self.progress, k)[0] = 1
