"""From a trial's outcome to its record: the summary, the table of agents, and the replay."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dm_mpi.agents import declarations, table
from dm_mpi.agents.block import Ints
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.rules import Anchor, Plurality
from dm_mpi.agents.table import Floats
from dm_mpi.engine.inputs import Inputs
from dm_mpi.engine.outcome import Outcome
from dm_mpi.engine.remarks import remarks
from dm_mpi.formats.record import FORMAT, Arrays, Record
from dm_mpi.report import judging, tally
from dm_mpi.world import models, swarm
from dm_mpi.world.faults import surviving_parts
from dm_mpi.world.graph import Graph


def history_columns(names: list[str], rows: Floats) -> Arrays:
    columns: Arrays = dict(zip(names, rows.T, strict=True))
    return columns | {"iteration": columns["iteration"].astype(np.int64)}


def bytes_per_agent(outcome: Outcome, rule: Rule) -> float:
    """What the rule declares that it sends, to every neighbour in range."""
    brief = outcome.overview.brief
    keeps, dim = brief.layout(rule).keeps, brief.settings.dim
    sent = [{name: keeps[name] for name in names} for names in declarations.sent(rule)]
    return 8 * sum(table.width(message, dim) for message in sent) * outcome.log.sent / brief.size


class Recorder:
    def __init__(self, outcome: Outcome, inputs: Inputs, rule: Rule) -> None:
        self._outcome, self._inputs, self._rule = outcome, inputs, rule
        self._overview, self._brief = outcome.overview, outcome.overview.brief
        self._agents, self._graph = outcome.final.agents, outcome.overview.graph
        if self._brief.scenario.mobile:
            places = self._agents["position"]
            edges = swarm.radio_links(np.where(outcome.failed[:, None], np.nan, places))
            self._graph = Graph(self._graph.names, edges, places)
        self._parts = surviving_parts(self._graph, self._overview.fails_at, outcome.log.iteration)
        self._part_count = int((self._parts == np.arange(self._brief.size)).sum())
        self._dissents = np.zeros(self._brief.size, bool)
        if outcome.decision is not None:
            apart = judging.squares_from(outcome.decision, self._agents["psi"])
            self._dissents = outcome.has_data & (apart > self._brief.settings.beta)

    def record(self, ranks: int, timing: dict[str, float], notes: list[str]) -> Record:
        log, stored = self._outcome.log, self._inputs.stored
        summary = self._summary(ranks) | {"timing": timing}
        found = remarks(self._outcome, self._rule, self._parts)
        summary["notes"] = [*self._inputs.notes, *found, *notes]
        history = history_columns(log.columns, log.history())
        return Record(summary, stored, self._graph.names, self._table(), history, self._replay())

    def _named(self, agents: Any) -> list[str]:
        return [self._graph.names[k] for k in agents]

    def _summary(self, ranks: int) -> dict[str, Any]:
        outcome, agents, scenario = self._outcome, self._agents, self._brief.scenario
        beta, truth = self._brief.settings.beta, outcome.truth
        summary: dict[str, Any] = {
            "format": FORMAT,
            "rule": scenario.rule,
            "agents": self._brief.size,
            "edges": len(self._graph.edges),
            "ranks": ranks,
            "iterations": outcome.log.iteration,
            "agreed": outcome.decision is not None,
            "agreed_at": outcome.agreed_at,
            "decision": outcome.decision,
            "dissenters": self._named(np.flatnonzero(self._dissents)),
            "resolution": scenario.resolution or math.sqrt(beta),
            "parts": self._part_count,
            "ended": outcome.ended,
            "bytes_per_agent": bytes_per_agent(outcome, self._rule),
        }
        if truth:
            summary["truth"] = {
                "correct": truth.correct,
                "plurality": truth.plurality,
                "msd_db": outcome.msd_db,
                "model": truth.model + 1,
                "models": outcome.models[:, : tally.SHOWN_COORDINATES],
                "observers": truth.observers,
            }
        if scenario.target:
            summary["coordinates"] = [*scenario.regressors, *["intercept"] * scenario.intercept]
        if scenario.anchor is not None:
            summary["anchor"] = scenario.anchor
        if isinstance(self._rule, Plurality) and outcome.judged.any():
            largest = np.bincount(self._parts[outcome.judged]).argmax()
            root = int(agents["root"][largest])
            speaker = root if self._parts[root] == largest else largest
            counts = {"winner": "winner_count", "runner_up": "runner_up_count", "slack": "slack"}
            summary["counts"] = {key: int(agents[name][speaker]) for key, name in counts.items()}
        lost = [*self._overview.lost.tolist(), *(agent for agent, _ in self._overview.lost_earlier)]
        if failed := sorted(set(np.flatnonzero(outcome.failed).tolist()) - set(lost)):
            summary["failed"] = self._named(failed)
        if lost:
            summary["lost"] = self._named(sorted(set(lost)))
        if self._part_count > 1:
            parts = judging.part_decisions(self._parts, agents["agreement"], agents["w"], beta)
            summary["part_decisions"] = [
                p | {"first": self._graph.names[p["first"]]} for p in parts
            ]
        return summary

    def _table(self) -> Arrays:
        outcome, agents, graph = self._outcome, self._agents, self._graph

        def whole(values: Floats, missing: int = 0) -> Any:
            return np.nan_to_num(values, nan=missing).astype(np.int64)

        columns: Arrays = {name: agents[name] for name in ("psi", "phi", "w")}
        columns["neighbors"], columns["agreement"] = graph.degrees(), agents["agreement"]
        columns["samples"] = whole(agents["samples"])
        columns["dissents"] = self._dissents.astype(np.int8)
        if self._part_count > 1:
            firsts = np.unique(self._parts[self._parts >= 0])
            columns["part"] = np.searchsorted(firsts, self._parts, side="right")
        if outcome.truth:
            columns["observed_model"] = outcome.observed + 1
            columns["noise_variance"] = models.noise_variance(outcome.keys)
            dim = range(self._brief.settings.dim)
            columns["regressor_power"] = models.regressor_power(outcome.keys, dim).mean(axis=1)
        if graph.positions is not None:
            columns["x"], columns["y"] = graph.positions.T
        if outcome.failed.any():
            columns["failed"] = outcome.failed.astype(np.int8)
        if isinstance(self._rule, Anchor):
            columns["source"] = whole(agents["source"]) - 1
        if isinstance(self._rule, Plurality):
            columns["root"] = whole(agents["root"], -1)
            columns |= {name: whole(agents[name]) for name in ("winner_count", "runner_up_count")}
        if self._brief.scenario.until_settled:
            stop_at = whole(agents["stop_at"])
            columns["stopped_at"] = np.where(stop_at <= outcome.log.iteration, stop_at, 0)
        return columns

    def _replay(self) -> Arrays:
        outcome, brief, shown = self._outcome, self._brief, self._overview.shown
        kept, start = min(brief.settings.dim, tally.SHOWN_COORDINATES), self._overview.graph
        frames = outcome.log.frames | {outcome.log.iteration: self._last_frame(shown, kept)}
        iterations, pictures = list(frames), np.array(list(frames.values()))
        for place in np.flatnonzero(np.isin(shown, self._overview.lost)):
            pictures[np.array(iterations) >= self._overview.fails_at[shown[place]], place] = np.nan
        place_of = np.full(brief.size, -1, np.int32)
        place_of[shown] = np.arange(len(shown))
        edges, links = place_of[start.edges], outcome.final.links
        links = links[np.lexsort(links[:, :2].T)]
        links = links[(place_of[links[:, 0]] >= 0) & (links[:, 0] != links[:, 1])]
        nowhere = np.full((len(shown), 2), np.nan)
        replay: Arrays = {
            "agent": shown,
            "edges": edges[(edges >= 0).all(axis=1)],
            "positions": nowhere if start.positions is None else start.positions[shown],
            "geographic": np.array(start.geographic),
            "iteration": np.array(iterations),
            "psi": pictures[:, :, :kept],
            "w": pictures[:, :, kept : 2 * kept],
            "links": place_of[links[:, :2]],
            "link_kind": links[:, 2].astype(np.int8),
        }
        if outcome.truth:
            keys = outcome.keys[shown]
            observed = [models.assignment(keys, brief.models, changed) for changed in (False, True)]
            replay["observed"] = np.array([observed[brief.has_changed(i)] for i in iterations])
            replay["models"] = np.array(outcome.models_after(iterations, kept))
        if brief.settings.anchor is not None and isinstance(self._rule, Anchor):
            replay["anchor"] = np.array(place_of[brief.settings.anchor])
            replay["informed"] = pictures[:, :, -1] > 0
        if brief.scenario.mobile:
            replay["track"] = track = pictures[:, :, 2 * kept : 2 * kept + 2]
            by_frame = [swarm.radio_links(places) for places in track]
            numbers = np.repeat(np.arange(len(track), dtype=np.int32), list(map(len, by_frame)))
            replay["track_edges"] = np.column_stack([numbers, np.concatenate(by_frame)])
        return replay

    def _last_frame(self, shown: Ints, kept: int) -> Floats:
        agents, size = self._agents, self._brief.size
        position = agents["position"] if self._brief.scenario.mobile else np.zeros((size, 2))
        source = agents["source"] if isinstance(self._rule, Anchor) else np.zeros(size)
        estimates = [agents[name][shown, :kept] for name in ("psi", "w")]
        return np.column_stack([*estimates, position[shown], source[shown]])
