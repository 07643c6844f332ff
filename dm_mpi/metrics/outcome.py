"""Judge a finished trial, on the root."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents import speech
from dm_mpi.agents.plugin import FinalState
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.arrays import Floats, Ints
from dm_mpi.metrics import judging
from dm_mpi.metrics.history import History
from dm_mpi.metrics.readout import keeps_own_account
from dm_mpi.scenario import Scenario
from dm_mpi.world.channel.base import message_bits
from dm_mpi.world.network import Network
from dm_mpi.world.truth import TrueModels


class World(Protocol):
    """What the observer knows of a trial, and agents do not."""

    trial: int
    network: Network
    truth: TrueModels | None
    shown: Ints


class Gathered(NamedTuple):
    """What the ranks hand in at the end."""

    fields: dict[str, Floats]
    links: NDArray[np.int64]
    """(from, to, 1 for ȧ or 2 for ä), into the agents shown."""
    notes: list[str]


class Outcome:
    def __init__(
        self,
        scenario: Scenario,
        plugins: PluginSet,
        world: World,
        gathered: Gathered,
        history: History,
        ended: str,
    ) -> None:
        self.scenario, self.plugins, self.settings = scenario, plugins, plugins.rule.settings
        self.world, self.gathered, self.history = world, gathered, history
        network, fields, now = world.network, gathered.fields, history.iteration
        self.graph = network.graph_after(now, fields)
        self.failed = network.fails_at <= now
        judged = network.judged_until > now
        judged[list(network.lost)] = False
        self.ruler = ruler = judging.last_ruler(fields, judged, self.settings)
        w, beta = fields["w"][judged], ruler.beta
        self.settings = self.settings._replace(beta=beta)
        decision = judging.decision(fields["agreement"][judged], w, ruler)
        self.agreed_at = None if decision is None else history.agreed_at
        distances = np.full(len(judged), np.nan)
        if decision is not None:
            distances = ruler.squares_from(decision, fields["psi"])
        self.final = FinalState(
            fields=fields,
            names=self.graph.names,
            iteration=now,
            ended=ended,
            parts=network.parts(self.graph, now),
            judged_until=network.judged_until,
            judged=judged,
            lies=network.lies,
            has_data=judged & (fields["samples"] > 0),
            decision=decision,
            distances=distances,
            dissents_from=lambda point: ruler.squares_from(point, fields["psi"]) > beta,
        )
        self.part_count = int((self.final.parts == np.arange(len(judged))).sum())
        self.dissents = self.final.has_data & (distances > beta)
        in_parts = self.part_count > 1 and bool((fields["agreement"][judged] == 1).all())
        self.judge_themselves = (decision is not None or in_parts) and keeps_own_account(plugins)
        """Whether agents are taken at their word. For that, parts need not decide alike."""
        self.has_verdict = decision is not None or self.judge_themselves
        self.compared = self.final.has_data
        if decision is None:  # in a part of one or two, nobody can be outvoted
            parts = self.final.parts + 1
            self.compared = self.compared & (np.bincount(parts, self.compared)[parts] > 2)
        if self.judge_themselves:
            self.dissents = self.compared & (fields["distance"] > fields["resolution"])

        self.score: judging.Score | None = None
        if world.truth and len(w):
            self.observed = world.truth.observed(np.arange(len(judged), dtype=np.int32), now)
            (self.models,) = world.truth.after([now], range(self.settings.dim))
            if self.settings.auto_resolution:  # or too coarse a choice would pass for correct
                beta = min(beta, judging.least_square_apart(self.models))
            anchor = self.settings.anchor
            wanted = None if anchor is None else int(self.observed[anchor])
            self.score = judging.against_truth(w, self.observed[judged], self.models, beta, wanted)
            self.msd_db = judging.decibels(history.steady_state("msd_w"))
            self.msd_own_db = judging.decibels(history.steady_state("msd_own"))

    def bytes_per_agent(self) -> float:
        """What a radio would carry: a message counts once for each neighbour that it is for."""
        if self.plugins.layout.may_be_silent:
            return float(np.nanmean(self.final.fields[speech.BITS_SENT])) / 8
        return sum(message_bits(self.plugins)) * self.history.sent / (8 * self.graph.size)

    def as_trial(self) -> dict[str, float]:
        """A row of trials.csv."""
        score, settled_at, last = self.score, self.history.settled_at, self.final.iteration
        return {
            "trial": self.world.trial,
            "agreed": self.final.decision is not None,
            "correct": bool(score and score.correct),
            "plurality": bool(score and score.plurality),
            "agreed_at": self.agreed_at or np.nan,
            "settled_at": settled_at if settled_at <= last else np.nan,
            "msd_db": self.msd_db if score else np.nan,
            "iterations": last,
            "bytes_per_agent": self.bytes_per_agent(),
            "msd_own_db": self.msd_own_db if score else np.nan,
        }
