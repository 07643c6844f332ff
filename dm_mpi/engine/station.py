"""One rank's agents at work: their block, and one iteration as a list of steps and exchanges."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents import draws
from dm_mpi.agents.adapt import Adapt
from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.motion import Move
from dm_mpi.agents.post import post
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.runner import Runner
from dm_mpi.agents.table import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.engine.brief import Brief, Share, Wiring
from dm_mpi.engine.loop import Stage, iterate
from dm_mpi.report.tally import Tally
from dm_mpi.world import models, radio, sensing


class Saved(NamedTuple):
    """All that some agents keep, in a form that does not depend on where they run."""

    agents: dict[str, Floats]
    link_keys: NDArray[np.int64]
    links: dict[str, Floats]


class Station:
    """Collective to make, to `wire` and to `run`."""

    def __init__(self, brief: Brief, rule: Rule, comm: Communicator, share: Share) -> None:
        scenario = brief.scenario
        self._brief, self._rule, self._comm, self._share = brief, rule, comm, share
        self._layout = brief.layout(rule)
        self._grid = ProcessGrid(comm.size, scenario.ranks_per_agent)
        self._coordinates = self._grid.coordinates(comm.rank, brief.settings.dim)
        self._group_sum = comm.group_sum(self._grid)
        self._keys = draws.keys(scenario.seed, share.trial, share.wiring.part.index_map.own)
        self._tile = max(1, min(256, 4096 // len(self._coordinates)))
        self._samples = np.zeros((self._tile, 1 + len(self._coordinates)))
        self._truth: sensing.Truth | None = None
        self._drift = None
        if brief.source == "simulated":
            self._truth = sensing.Truth(self._keys, self._coordinates, self._models_after(0))
            if scenario.drift:
                key, start = brief.world_key(share.trial)[0], self._coordinates.start
                self._drift = partial(sensing.drift, self._truth.models, key, start, scenario.drift)
        self.wire(share.wiring)
        if share.positions is not None:
            self.block.state["position"][:] = share.positions

    def wire(self, wiring: Wiring) -> None:
        """Make a block with these links and a blank state, and its steps."""
        brief, share, part = self._brief, self._share, wiring.part
        self.block = block = Block(
            brief.settings,
            self._layout,
            part.index_map.agents,
            part.offsets,
            part.rows,
            self._keys,
            self._coordinates,
            self._group_sum,
        )
        self.air = radio.Air(block, wiring.fails_at)
        self.tally = Tally(
            block,
            self._truth,
            wiring.judged_until,
            self.air.audience,
            share.shown,
            share.shown_in_all,
        )
        exchanges = [
            h.begin + h.end
            for h in self._comm.connect(
                self._grid, part.index_map, [i.messages.array for i in block.inboxes]
            )
        ]
        steps = self._iteration(wiring.faulty)
        self._stages = [
            Stage(tuple(stage), tuple(calls))
            for stage, calls in zip(steps, [*exchanges, []], strict=True)
        ]

    def _iteration(self, faulty: bool) -> list[list[Step]]:
        """The steps before the first exchange, and those after each."""
        block, rule, scenario = self.block, self._rule, self._brief.scenario
        listen: list[list[Step]] = [[] for _ in block.inboxes]
        if faulty or scenario.link_loss or scenario.mobile:
            for number, steps in enumerate(listen):
                steps.append(radio.Listen(block, self.air, number, scenario.link_loss))

        sense: Step
        if self._truth is None:
            sense = self.replay = sensing.Replay(block, self._samples)
        else:
            sense = sensing.Simulate(block, self._samples, self._truth, scenario.change_at)
        from_w, mu = rule.adapts_from == "w", self._share.mu
        self.adapt = Adapt(block, self._samples, mu, from_w, rule._starts_warm)
        self.runner = Runner(rule, block)
        prepare, decide, update = self.runner.phases
        posts = [post(block, inbox.messages) for inbox in block.inboxes]

        before: list[Step] = [sense, self.adapt, *prepare, *posts[0]]
        if len(posts) == 1:
            return [before, [*listen[0], *decide, *update, self.tally]]
        between: list[Step] = [*listen[0], *decide]
        after: list[Step] = [*listen[1], *update, self.tally]
        if scenario.mobile:
            reach = radio.Reach(block, self.air)
            between = [radio.Link(block, self.air), *between, Move(block)]
            after.append(reach)
            self._look_around: tuple[tuple[Step, ...], Step] = (tuple(posts[1]), reach)
        return [before, [*between, *posts[1]], after]

    def run(self, iterations: range) -> None:
        iterate(
            self._stages, iterations, self.block.size, self._tile, self._drift, self._comm.pulse
        )

    def look_around(self, iteration: int) -> None:
        """Give mobile agents their reach after `iteration`, as its second exchange would."""
        announce, reach = self._look_around
        stages = [Stage(announce, self._stages[1].exchange), Stage((reach,), ())]
        only = range(iteration, iteration + 1)
        iterate(stages, only, self.block.size, self._tile, None, self._comm.pulse)

    def rewire(self, wiring: Wiring) -> None:
        """Go on with other links. A link that remains keeps its state."""
        block, tally, adapt, runner = self.block, self.tally, self.adapt, self.runner
        self.wire(wiring)
        self.block.state.array[:] = block.state.array
        new, old = _matching(self.block.link_keys(), block.link_keys())
        self.block.link_state.array[new] = block.link_state.array[old]
        tally.hand_over(self.tally)
        self.adapt.diverged, self.runner.failure = adapt.diverged, runner.failure

    def save(self) -> Saved:
        block = self.block
        return Saved(
            {name: values.copy() for name, values in block.state.fields.items()},
            block.link_keys(),
            {name: values.copy() for name, values in block.link_state.fields.items()},
        )

    def load(self, saved: Saved, iteration: int) -> None:
        """Put the agents, and the world around them, as they were after `iteration`."""
        for name, values in self.block.state.fields.items():
            values[:] = saved.agents[name]
        new, old = _matching(self.block.link_keys(), saved.link_keys)
        for name, values in self.block.link_state.fields.items():
            values[new] = saved.links[name][old]
        if self._truth is not None:
            changed = self._brief.has_changed(iteration)
            self._truth.models[:] = self._models_after(iteration)
            self._truth.observed[:] = models.assignment(self._keys, self._brief.models, changed)

    def _models_after(self, iteration: int) -> Floats:
        trial, model_set = self._share.trial, self._share.model_set
        return next(self._brief.true_models(trial, model_set, self._coordinates, [iteration]))


def _matching(
    keys: NDArray[np.int64], others: NDArray[np.int64]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where the keys that both have are, in each."""
    _, here, there = np.intersect1d(keys, others, assume_unique=True, return_indices=True)
    return here, there
