"""Many trials as one block, so that an `ArrayRule` pays for a NumPy call once, not once each.

Only the rule's methods see the trials together. Every other step runs on each trial's own
`Simulation`, as it would alone, so each trial keeps its bits.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from dm_mpi.agents.array_step import ArrayStep
from dm_mpi.agents.block import Step
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.engine.config import Config
from dm_mpi.engine.driver import Stop
from dm_mpi.engine.loop import Stage, iterate
from dm_mpi.engine.simulation import Simulation

_COORDINATES_IN_A_BLOCK = 2048  # enough to hide the calls, and few enough for the cache
_ITERATIONS_IN_A_BATCH = 250


def trials_in_a_block(config: Config, plugins: PluginSet) -> int:
    """A mobile trial rebuilds its links at times of its own, and an attack holds one trial."""
    scenario = config.scenario
    apart = scenario.mobile or scenario.liars or scenario.liar or scenario.ranks_per_agent > 1
    if apart or not plugins.rule.works_on_arrays:
        return 1
    return min(64, max(1, _COORDINATES_IN_A_BLOCK // (config.size * config.settings.dim)))


def drive_together(simulations: Sequence[Simulation], stop: Stop) -> str:
    """As `drive`, for trials that each have one rank. A failure stays in its trial's block."""
    lead = simulations[0]
    stages = [
        Stage(tuple(_interleaved(same)), tuple(call for stage in same for call in stage.exchange))
        for same in zip(*(simulation.stages for simulation in simulations), strict=True)
    ]
    last, size = lead.source.length or 0, lead.block.size
    for start in range(1, last + 1, _ITERATIONS_IN_A_BATCH):
        if stop():
            return "terminated"
        iterations = range(start, min(start + _ITERATIONS_IN_A_BATCH, last + 1))
        with ExitStack() as batch:
            for simulation in simulations:
                if ended := simulation.source.samples(iterations):
                    return ended
                batch.enter_context(simulation.observing(iterations))
                simulation.exchanges.open()
                batch.callback(simulation.exchanges.drain)
            iterate(stages, iterations, size, size, lead.comm.pulse)
        if all(simulation.block.failure for simulation in simulations):
            break
    return "finished"


def _interleaved(stages: Sequence[Stage]) -> Iterator[Step]:
    """Each trial's steps up to the rule's next method, then that method for all, and so on."""
    remaining = [iter(stage.steps) for stage in stages]
    while True:
        calls = []
        for steps in remaining:
            for step in steps:
                if isinstance(step, ArrayStep):
                    calls.append(step)
                    break
                yield step
        if not calls:
            return
        yield ArrayStep(calls[0].rule, calls[0].name, [call.blocks[0] for call in calls])
