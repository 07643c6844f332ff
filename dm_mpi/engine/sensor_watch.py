"""Take each agent's standing from its rank to the observer's `SensorLog`, a batch at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dm_mpi.agents.block import Block
from dm_mpi.agents.plugin import Steps
from dm_mpi.arrays import Ints
from dm_mpi.metrics.readout import Readout, keeps_own_account

if TYPE_CHECKING:
    from dm_mpi.engine.simulation import Simulation


class SensorWatch:
    """For a trial that is `shown`, on readings or with agents that judge themselves."""

    def __init__(self, simulation: Simulation, shown: bool) -> None:
        config, source = simulation.config, simulation.source
        self._simulation, self._own_account = simulation, keeps_own_account(simulation.plugins)
        wanted = self._own_account or not config.settings.simulated
        self._on = shown and wanted and not config.scenario.mobile  # which rewires within a batch
        if self._on and simulation.partition:
            from dm_mpi.metrics.sensor_log import SensorLog

            length = None if source.open_ended else source.length
            simulation.history.sensors = SensorLog(
                config.size,
                simulation.partition.shown,
                simulation.plugins.filter.horizon(),
                length and min(length, source.extent.samples or length),
                source.quantity,
            )

    def steps_on(self, block: Block, judged_until: Ints) -> Steps:
        if not self._on:
            return {}
        self._readout = Readout(block, judged_until, self._own_account)
        return self._readout.steps_on(block)

    def new_batch(self, iterations: range) -> None:
        if self._on:
            self.seen = self._readout.new_batch(iterations)

    def collect(self, iterations: range) -> None:
        """Collective."""
        if not self._on:
            return
        simulation = self._simulation
        comm, history = simulation.comm, simulation.history
        own = (simulation.block.own, self.seen) if simulation.grid.leads(comm.rank) else None
        pieces = comm.allgather(own) if simulation.config.scenario.survive else comm.gather(own)
        if pieces and history.sensors:
            times = simulation.source.times(iterations)
            seen = [piece for piece in pieces if piece]
            history.sensors = history.sensors.after(iterations.start, times, seen)
            history.sensors.quantity = simulation.source.quantity  # live data tell it late
