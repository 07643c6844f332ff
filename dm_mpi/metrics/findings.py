"""What a run on readings tells their owner: which sensors differ, by how much, and since when."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.expiry import EXPIRED
from dm_mpi.arrays import Arrays, Floats
from dm_mpi.formats import record_spells
from dm_mpi.formats.record_times import written
from dm_mpi.metrics.readout import keeps_own_account
from dm_mpi.metrics.reducer import SHOWN_COORDINATES
from dm_mpi.metrics.sensor_log import SensorLog

if TYPE_CHECKING:
    from dm_mpi.metrics.outcome import Outcome

_GAP = 1.5
"""Between two distances in this ratio, there is a gap."""
_MOST_LISTED = 1000
_OF_THE_READINGS = ("samples", "excess", "swing", "spread", "lately")
_WHOLE = ("agent", "first", "last", "ongoing", "samples", "from_start")


def spell_table(log: SensorLog, distances: Floats | None = None) -> Arrays:
    """`record_spells.COLUMNS`, in the order in which the spells began.

    At the end, the verdict decides who is still in one: those whose `distances` are not NaN.
    """
    table = log.spells.table()
    is_open = table["ended_at"] == 0
    table["ongoing"] = is_open & (table["last"] == log.last)
    if distances is not None:
        agents = table["agent"].astype(np.intp)
        table["ongoing"] = is_open & ~np.isnan(distances[agents])
        new = ~np.isnan(distances)
        new[agents[is_open]] = False
        fresh = {"agent": np.flatnonzero(new), "distance": distances[new], "ongoing": True}
        fresh |= {"first": log.last, "first_time": log.last_time, "samples": 0, "from_start": 0}
        for key, values in table.items():
            table[key] = np.append(values, np.full(new.sum(), fresh.get(key, np.nan)))
        table["last"][table["ongoing"]] = log.last
        table["last_time"][table["ongoing"]] = log.last_time
    for key in ("first", "last"):  # a run may go on past its data
        table[key] = table[key].clip(max=log.length or log.last)
    order = np.lexsort((table["agent"], table["first"]))
    order = order[table["ongoing"][order] | (table["warm"][order] == 1)]
    return {
        key: table[key][order].astype(np.int64 if key in _WHOLE else np.float64)
        for key in record_spells.COLUMNS
    }


def in_tail(distances: Floats, resolution: float) -> NDArray[np.bool_]:
    """The dissenters, within two resolutions, that no gap parts from those who agree."""
    edge = distances[distances <= resolution].max(initial=0)
    for distance in np.sort(distances[(distances > resolution) & (distances < 2 * resolution)]):
        if distance < _GAP * edge:
            edge = distance
    tail: NDArray[np.bool_] = (distances > resolution) & (distances <= edge)
    return tail


class Findings:
    def __init__(self, outcome: Outcome, log: SensorLog, resolution: float) -> None:
        self._outcome, self._log, self._resolution = outcome, log, resolution
        final = outcome.final
        distances = np.sqrt(final.distances)
        if outcome.judge_themselves:
            distances = final.fields["distance"]
        self._distances = np.where(outcome.compared, distances, np.nan)
        named = np.where(outcome.dissents, self._distances, np.nan)
        self._spells = spell_table(log, named if outcome.has_verdict else None)
        self._tail = in_tail(self._distances, resolution) & outcome.dissents
        self._clock = log.quantity.clock

    def summary_entries(self) -> dict[str, Any]:
        if self._outcome.settings.simulated:
            return {}
        scenario, log, distances = self._outcome.scenario, self._log, self._distances
        widely_spread = (distances > self._resolution / 2).sum() > 1
        judged = np.sort(distances[~np.isnan(distances)])
        return {
            "readings": {
                "name": log.quantity.name,
                "unit": log.quantity.unit,
                "clock": self._clock,
                "first_time": written(log.first_time, self._clock),
                "last_time": written(log.last_time, self._clock),
                "length": min(log.length or log.last, log.last),
                "against_neighbors": scenario.against == "neighbors",
                "distance_in_unit": scenario.distance == "prediction",
                "judged": len(judged),
                "median_distance": judged[len(judged) // 2] if len(judged) else None,
                "continuum": self._tail.any() if self._outcome.dissents.any() else widely_spread,
            },
            "findings": list(self._dissenters()),
            "silent": list(self._silent()),
            "recovered": list(self._recovered()),
        }

    def replay_entries(self) -> Arrays:
        entries = {record_spells.PREFIX + key: values for key, values in self._spells.items()}
        metric = self._outcome.ruler.metric
        if metric is not None and metric.shape[1] <= SHOWN_COORDINATES:
            entries["metric"] = metric
        return entries | self._log.traces.arrays() | {"distance": self._distances}

    def result_columns(self) -> Arrays:
        own = keeps_own_account(self._outcome.plugins)  # else a user's rule may have this name
        return {"distance": self._distances} if own else {}

    def notes(self) -> Iterator[str]:
        if self._log.first > 1:
            yield (
                "The checkpoint held no spells of dissent, so none is dated before iteration "
                f"{self._log.first:,}."
            )
        if dropped := self._log.spells.dropped:
            yield f"dissent.csv leaves out the {dropped:,} spells that ended first."

    def _who(self, agent: int) -> dict[str, Any]:
        graph = self._outcome.graph
        return {"agent": graph.names[agent], "title": graph.title(agent)}

    def _dissenters(self) -> Iterator[dict[str, Any]]:
        """The farthest first."""
        rows = np.flatnonzero(
            self._outcome.dissents[self._spells["agent"]] & self._spells["ongoing"]
        )
        rows = rows[np.argsort(-self._distances[self._spells["agent"][rows]], kind="stable")]
        counts = np.bincount(self._spells["agent"])
        for row in rows[:_MOST_LISTED]:
            spell = {key: values[row].item() for key, values in self._spells.items()}
            yield self._who(spell["agent"]) | {
                "distance": self._distances[spell["agent"]],
                "since": spell["first"],
                "since_time": written(spell["first_time"], self._clock),
                "from_start": bool(spell["from_start"]),
                "in_tail": self._tail[spell["agent"]],
                "spells": counts[spell["agent"]],
                **{key: spell[key] for key in _OF_THE_READINGS},
                "stuck": None if np.isnan(spell["stuck_at"]) else self._stuck(spell),
            }

    def _stuck(self, spell: dict[str, float]) -> dict[str, Any]:
        time = written(spell["stuck_time"], self._clock)
        return {"at": spell["stuck_at"], "since": int(spell["stuck_from"]), "since_time": time}

    def _recovered(self) -> Iterator[dict[str, Any]]:
        """Those that dissent no more, after over a quarter of a memory in all. Longest first."""
        spells, dissents = self._spells, self._outcome.dissents
        total = np.bincount(spells["agent"], spells["last"] - spells["first"] + 1, len(dissents))
        agents = np.flatnonzero(
            (self._distances <= self._resolution) & ~dissents & (total > self._log.memory / 4)
        )
        for k in agents[np.argsort(-total[agents], kind="stable")][:_MOST_LISTED].tolist():
            yield self._who(k)

    def _silent(self) -> Iterator[dict[str, Any]]:
        """Those whose last reading is over a memory before the last of all, or has expired."""
        at, times = self._log.spells.last_read()
        final, quiet = self._outcome.final, (at > 0) & (at < at.max() - self._log.memory)
        if self._outcome.scenario.expire:
            quiet, times = final.fields[EXPIRED] == 1, np.where(at, times, self._log.first_time)
        for k in np.flatnonzero(final.judged & quiet)[:_MOST_LISTED].tolist():
            yield self._who(k) | {"since": int(at[k]), "since_time": written(times[k], self._clock)}
