"""One rank's agents at work."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.plugin import SENDING, Phase
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.config import Config, LocalNetwork, Subproblem
from dm_mpi.engine.loop import Seldom, Stage, iterate
from dm_mpi.engine.sensor_watch import SensorWatch
from dm_mpi.engine.snapshot import Snapshot, gather_final
from dm_mpi.metrics.history import History
from dm_mpi.metrics.reducer import Reducer
from dm_mpi.world.channel.base import Channel, message_rows
from dm_mpi.world.channel.exchanges import Exchanges
from dm_mpi.world.sources.base import Source

if TYPE_CHECKING:
    from dm_mpi.engine.partition import Partition
    from dm_mpi.metrics.outcome import Outcome


class Simulation:
    """All but `snapshot` and `restore` is collective. The root must have the `partition`."""

    def __init__(
        self,
        config: Config,
        plugins: PluginSet,
        comm: Communicator,
        part: Subproblem,
        source: Source,
        partition: Partition | None,
    ) -> None:
        scenario, settings = config.scenario, config.settings
        self.config, self.plugins, self.comm, self.source = config, plugins, comm, source
        self.partition, self.grid, self._part = partition, config.grid(comm.size), part
        self.iteration = 0
        planned = 0 if settings.until_settled or source.open_ended else source.length or 0
        models = part.truth.count if part.truth else 0
        self.history = History(settings.dim, models, settings.beta, planned, part.shown_in_all)
        """Kept up on the root, and under --survive on every rank."""
        self._keys = draws.keys(scenario.seed, part.trial, part.own)
        self.sensors = SensorWatch(self, part.shown_in_all > 0)
        self._wire(part.network)
        for name, values in part.initial.items():
            self.block.state[name][:] = values

    def advance(self, count: int) -> str | None:
        """Run `count` iterations as one batch, unless the source says how the run has ended."""
        iterations = range(self.iteration + 1, self.iteration + count + 1)
        if ended := self.source.samples(iterations):
            return ended
        with self.observing(iterations):
            self._run(iterations)
        return None

    @contextmanager
    def observing(self, iterations: range) -> Iterator[None]:
        """Around the `stages` of a batch of iterations."""
        frames = self.history.frames_among(iterations)
        sums = self._reducer.new_batch(iterations.start, len(iterations), frames)
        self.sensors.new_batch(iterations)
        yield
        everywhere = self.config.scenario.survive
        self.comm.add_up(sums, everywhere)
        self.sensors.collect(iterations)
        self.iteration += len(iterations)
        if self.comm.is_root or everywhere:
            self.history.add(iterations, frames, sums)

    def snapshot(self) -> Snapshot:
        self.exchanges.save()
        return Snapshot.of(self.block, self.iteration)

    def restore(self, snapshot: Snapshot) -> None:
        snapshot.write_to(self.block)
        self.exchanges.load()
        self.iteration = snapshot.iteration
        self.source.seek(snapshot.iteration)

    def rewire(self) -> None:
        """Go on with the links that the root's partition gives now. Old links keep their state."""
        root = self.partition if self.comm.is_root else None
        network = self.comm.scatter(root.local_networks() if root else None)
        snapshot, failure, reducer = self.snapshot(), self.block.failure, self._reducer
        self._wire(network)
        snapshot.write_to(self.block)
        self.exchanges.load()
        self.block.failure = failure
        reducer.hand_over(self._reducer)

    def has_stopped(self) -> bool:
        """Not collective. Whether the rule has stopped every living agent here."""
        failed = self.channel.fails_at[: self.block.size] <= self.iteration
        return bool(np.all(failed | self.plugins.rule.has_stopped(self.block, self.iteration)))

    def outcome(self, ended: str) -> Outcome | None:
        """On the root."""
        final = gather_final(self, self._part.shown)
        if final is None or self.partition is None:
            return None
        from dm_mpi.metrics.outcome import Outcome

        return Outcome(
            self.config.scenario, self.plugins, self.partition, final, self.history, ended
        )

    def _wire(self, network: LocalNetwork) -> None:
        """Make a block with these links and a blank state, and the stages of its iteration."""
        index_map, offsets, rows = network.subgraph
        part, settings = self._part, self.config.settings
        senders, read = message_rows(self.plugins, index_map.agents, offsets, rows)
        self.block = block = Block(
            settings,
            self.plugins.layout,
            senders,
            offsets,
            read,
            self._keys,
            part.mu,
            self.grid.coordinates(self.comm.rank, settings.dim),
            self.comm.group_sum(self.grid),
            whole=any(plugin.needs_whole_block for plugin in self.plugins),
            trial=part.trial,
        )
        self.channel = Channel(
            block, self.plugins, rows, network.fails_at, network.liars, part.truth
        )
        self.exchanges = Exchanges(self.channel, partial(self.comm.connect, self.grid, index_map))
        steps = list(self.exchanges.steps())
        steps += [plugin.steps_on(block) for plugin in (self.source, *self.plugins)]
        self._reducer = Reducer(
            block,
            self.source.observed,
            network.judged_until,
            self.channel.audience,
            part.shown,
            part.shown_in_all,
        )
        steps.append({Phase.OBSERVE: [self._reducer]})
        steps.append(self.sensors.steps_on(block, network.judged_until))

        exchanges = dict(zip(SENDING, self.exchanges.calls, strict=False))
        self.stages: list[Stage] = []
        stage: list[Step] = []
        for phase in Phase:
            stage += [step for by_phase in steps for step in by_phase.get(phase, ())]
            if phase in exchanges:
                self.stages.append(Stage(tuple(stage), exchanges[phase]))
                stage = []
        beats = (Seldom(self.comm.beat),) if self.comm.size > 1 else ()
        self.stages.append(Stage(tuple(stage), beats))

    def _run(self, iterations: range) -> None:
        self.exchanges.open()
        iterate(self.stages, iterations, self.block.size, self.block.tile, self.comm.pulse)
        self.exchanges.drain()
