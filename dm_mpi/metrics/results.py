"""From a trial's outcome to its record: the summary, the table of agents, and the replay."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from dm_mpi.agents import declarations
from dm_mpi.arrays import Arrays, Floats
from dm_mpi.formats.folder import plain
from dm_mpi.formats.record import ESTIMATES, FORMAT, Record
from dm_mpi.metrics import caveats, judging
from dm_mpi.metrics.findings import Findings
from dm_mpi.metrics.outcome import Outcome
from dm_mpi.metrics.reducer import SHOWN_COORDINATES, frame_columns
from dm_mpi.metrics.trajectories import trajectories_in
from dm_mpi.options.model import made_regressors
from dm_mpi.world import models

# Readers of agents.csv give these a meaning, so a user's field of such a name gets a prefix.
_IN_USE = re.compile(
    r"(psi|phi|w)_\d+|agent|x|y|part|failed|source|root|observed_model|noise_variance"
    r"|regressor_power|winner_count|runner_up_count|stopped_at|liar"
)


def record_of(outcome: Outcome, stored: dict[str, Any], ranks: int) -> Record:
    history = history_columns(outcome.history.columns, outcome.history.rows())
    summary, replay, graph = _summary(outcome, ranks), _replay(outcome), outcome.graph
    agents = _agents(outcome)
    if log := outcome.history.sensors:
        findings = Findings(outcome, log, summary["resolution"])
        summary |= plain(findings.summary_entries())
        summary["notes"] += findings.notes()
        replay |= findings.replay_entries()
        agents |= findings.result_columns()
    return Record(
        summary,
        stored,
        graph.names,
        agents,
        history,
        replay,
        labels=graph.labels,
        trajectories=trajectories_in(outcome.final),
    )


def history_columns(names: list[str], rows: Floats) -> Arrays:
    columns: Arrays = dict(zip(names, rows.T, strict=True))
    return columns | {"iteration": columns["iteration"].astype(np.int64)}


def _summary(outcome: Outcome, ranks: int) -> dict[str, Any]:
    scenario, final, beta = outcome.scenario, outcome.final, outcome.settings.beta

    def named(agents: Iterable[int]) -> list[str]:
        return [final.names[k] for k in agents]

    summary: dict[str, Any] = {
        "format": FORMAT,
        "rule": scenario.rule,
        "agents": outcome.graph.size,
        "edges": len(outcome.graph.edges),
        "ranks": ranks,
        "iterations": final.iteration,
        "agreed": final.decision is not None,
        "agreed_at": outcome.agreed_at,
        "decision": final.decision,
        "dissenters": named(np.flatnonzero(outcome.dissents)),
        "liars": named(np.flatnonzero(final.lies)),
        "resolution": given if isinstance(given := scenario.resolution, float) else math.sqrt(beta),
        "parts": outcome.part_count,
        "ended": final.ended,
        "bytes_per_agent": outcome.bytes_per_agent(),
    }
    if score := outcome.score:
        summary["truth"] = {
            "correct": score.correct,
            "plurality": score.plurality,
            "msd_db": outcome.msd_db,
            "msd_own_db": outcome.msd_own_db,
            "model": score.model + 1,
            "models": outcome.models[:, :SHOWN_COORDINATES],
            "observers": score.observers,
        }
    coordinates = [*made_regressors(scenario), *scenario.regressors]
    coordinates += ["intercept"] * scenario.intercept
    if scenario.data is not None and len(coordinates) == outcome.settings.dim:
        summary["coordinates"] = coordinates
    if scenario.anchor is not None:
        summary["anchor"] = scenario.anchor
    for plugin in outcome.plugins:
        summary |= plugin.summary_entries(final)
    lost = outcome.world.network.losses().keys()
    if failed := set(np.flatnonzero(outcome.failed).tolist()) - lost:
        summary["failed"] = named(sorted(failed))
    if lost:
        summary["lost"] = named(sorted(lost))
    if outcome.part_count > 1:
        parts = judging.part_decisions(
            final.parts, final.fields["agreement"], final.fields["w"], outcome.ruler
        )
        summary["part_decisions"] = [p | {"first": final.names[p["first"]]} for p in parts]
    return summary | {
        "doubts": list(caveats.doubts(outcome)),
        "notes": list(caveats.notes(outcome)),
    }


def _agents(outcome: Outcome) -> Arrays:
    final, graph = outcome.final, outcome.graph
    columns: Arrays = {name: final.fields[name] for name in ESTIMATES}
    columns["neighbors"], columns["agreement"] = graph.degrees(), final.fields["agreement"]
    columns["samples"], columns["dissents"] = final.whole("samples"), outcome.dissents.astype("i1")
    if outcome.part_count > 1:
        firsts = np.unique(final.parts[final.parts >= 0])
        columns["part"] = np.searchsorted(firsts, final.parts, side="right")
    if outcome.score and (truth := outcome.world.truth):
        agents = np.arange(graph.size, dtype=np.int32)
        power = models.regressor_power(truth.keys(agents), range(outcome.settings.dim))
        columns["observed_model"] = outcome.observed + 1
        if not (outcome.scenario.samples or outcome.scenario.loss == "logistic"):
            columns["noise_variance"] = truth.noise_variance(agents)
            columns["regressor_power"] = power.mean(axis=1)
    if graph.positions is not None:
        columns["x"], columns["y"] = graph.positions.T
    if outcome.failed.any():
        columns["failed"] = outcome.failed.astype(np.int8)
    for plugin in outcome.plugins:
        columns |= plugin.result_columns(final)
    for name in declarations.users_fields(type(outcome.plugins.rule)):
        values = final.fields[name]
        for place in np.ndindex(values.shape[1:]):
            column = "_".join([name, *(str(index + 1) for index in place)])
            while column in columns or _IN_USE.fullmatch(column):
                column = f"rule_{column}"
            columns[column] = values[:, *place]
    return columns


def _replay(outcome: Outcome) -> Arrays:
    world, shown, start = outcome.world, outcome.world.shown, outcome.world.network.graph
    iterations, frames = _frames(outcome)
    place_of = np.full(start.size, -1, np.int32)
    place_of[shown] = np.arange(len(shown))
    edges, links = place_of[start.edges], outcome.gathered.links
    links = links[np.lexsort(links[:, :2].T)]
    links = links[(place_of[links[:, 0]] >= 0) & (links[:, 0] != links[:, 1])]
    nowhere = np.full((len(shown), 2), np.nan)
    replay: Arrays = {
        "agent": shown,
        "edges": edges[(edges >= 0).all(axis=1)],
        "positions": nowhere if start.positions is None else start.positions[shown],
        "geographic": np.array(start.geographic),
        "iteration": np.array(iterations),
        "psi": frames["psi"],
        "w": frames["w"],
        "links": place_of[links[:, :2]],
        "link_kind": links[:, 2].astype(np.int8),
    }
    if world.truth and outcome.score:
        coordinates = range(frames["w"].shape[2])
        replay["observed"] = np.array([world.truth.observed(shown, i) for i in iterations])
        replay["models"] = np.array(list(world.truth.after(iterations, coordinates)))
    for plugin in outcome.plugins:
        replay |= plugin.replay_entries(frames, place_of)
    return replay


def _frames(outcome: Outcome) -> tuple[list[int], Arrays]:
    """The iterations of the frames, the last one included, and each field by frame and agent."""
    network, shown, fields = outcome.world.network, outcome.world.shown, outcome.final.fields
    columns = frame_columns(outcome.settings.dim)
    last = np.zeros((len(shown), sum(map(len, columns.values()))))
    for name in columns.keys() & fields:
        values = fields[name][shown].reshape(len(shown), -1)[:, : len(columns[name])]
        last[:, columns[name][: values.shape[1]]] = values
    frames = outcome.history.frames | {outcome.final.iteration: last}
    iterations, stacked = list(frames), np.array(list(frames.values()))
    for place in np.flatnonzero(np.isin(shown, list(network.lost))):
        stacked[np.array(iterations) >= network.fails_at[shown[place]], place] = np.nan
    return iterations, {name: stacked[..., at.start : at.stop] for name, at in columns.items()}
