"""The one loop over batches of iterations, and what the ranks agree on between them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from dm_mpi.agents.block import NO_AGENT, READINGS
from dm_mpi.engine.simulation import Simulation
from dm_mpi.errors import InputError, RunError

Stop = Callable[[], bool]
"""Whether a signal has asked the job to end."""

_STEPS_IN_A_BATCH = 1_000_000  # about a tenth of a second, which bounds the answer to a signal


class Callback(NamedTuple):
    """Called on every rank between batches: after each, or at the multiples of `every`."""

    call: Callable[[], object]
    every: int | None = None


def drive(
    simulation: Simulation, stop: Stop, callbacks: Sequence[Callback] = (), until: int | None = None
) -> str:
    """Collective. Advance to iteration `until`, or to the run's end. Returns how it ended."""
    last = until or simulation.source.length
    settling = (
        simulation.plugins.rule.stops_every if simulation.config.settings.until_settled else 0
    )
    periods = [_batch_length(simulation), settling, *(callback.every for callback in callbacks)]
    while True:
        now = simulation.iteration
        count = min(period - now % period for period in periods if period)
        if ended := simulation.advance(min(count, last - now) if last else count):
            return ended
        now = simulation.iteration
        settled = bool(settling and now % settling == 0 and simulation.has_stopped())
        failed, stopped, running = simulation.comm.any(
            simulation.block.failure is not None, stop(), not settled
        )
        if failed:
            raise first_failure(simulation).on_every_rank()
        if not running or now == last or stopped:
            return "settled" if not running else "finished" if now == last else "terminated"
        for call, every in callbacks:
            if every is None or now % every == 0:
                call()


def _batch_length(simulation: Simulation) -> int:
    config = simulation.config
    if simulation.source.live:
        return 1
    in_python = simulation.plugins.rule.overridden_methods()
    longest = 1000
    if in_python or config.scenario.survive:
        longest = 100
    elif simulation.comm.size > 1:  # all meet after a batch, which a delay is meant to spare them
        longest = min(longest, 100 * (1 + config.settings.delay))
    steps = config.size * max(1, config.settings.dim // 4)
    return min(longest, max(1, _STEPS_IN_A_BATCH // steps))


def first_failure(simulation: Simulation) -> InputError | RunError:
    """Collective, once a block has failed."""
    failures = simulation.comm.gather(simulation.block.failure)
    error: InputError | RunError | None = None
    if failures and (partition := simulation.partition):
        failure, rank = min((failure, rank) for rank, failure in enumerate(failures) if failure)
        who = f"agent {partition.network.graph.names[failure.agent]!r}"
        when = f"at iteration {failure.iteration:,}"
        when += f" of trial {partition.trial}" if simulation.config.scenario.trials else ""
        if failure.of_rule:
            whom = "" if failure.agent == NO_AGENT else f" for {who},"
            error = RunError(
                f"the {failure.culprit} failed{whom} on rank {rank}, {when}.\n" + failure.message
            )
            error.diverged = failure.diverged
        elif failure.culprit == READINGS:
            error = InputError(
                f"{who} has a reading that cannot be used, {when}. {failure.message}"
            )
        else:
            error = InputError(f"{who} diverged {when}. {failure.message}")
            error.diverged = True
    return simulation.comm.broadcast(error)
