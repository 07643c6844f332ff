"""The cards on single sensors: who dissented when, one's readings, and the spread of distances."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.formats.record import Record
from dm_mpi.formats.record_spells import spells_in
from dm_mpi.formats.record_times import time_of
from dm_mpi.report.markup import card, packed, script_json, text
from dm_mpi.report.sensor_words import SensorWords, rounded
from dm_mpi.report.wording import label
from dm_mpi.world.graph import titled

_MOST_ROWS, _MOST_BARS_IN_A_ROW = 50, 40
_MOST_POINTS = 200_000
"""Of all traces together. The timeline's sensors keep all theirs, and the others are thinned."""
_BINS_IN_A_RESOLUTION, _MOST_RESOLUTIONS = 8, 5


def has_sensor_cards(record: Record) -> bool:
    return bool(record.summary.get("readings") and len(record.replay.get("strip_iteration", ())))


class SensorCards:
    """A sensor is known to the page's script by its agent's index."""

    def __init__(self, record: Record) -> None:
        self.record, self.words = record, SensorWords(record.summary)
        self.distances: Floats = record.replay["distance"]
        self.shown: list[int] = record.replay["agent"].tolist()
        self._axis, self._limit = self.words.axis, record.summary["resolution"]
        self._spells = spells_in(record.replay)
        wanted = {entry["agent"] for entry in (*self.words.findings, *self.words.silent)}
        self.index = {name: k for k, name in enumerate(record.names) if name in wanted}
        self.findings = {self.index[entry["agent"]]: entry for entry in self.words.findings}
        self.silent = {self.index[entry["agent"]]: entry for entry in self.words.silent}
        lengths = self._spells["last"] - self._spells["first"] + 1
        total = np.bincount(self._spells["agent"].astype(np.intp), lengths)
        longest = np.argsort(-total, kind="stable")[: np.count_nonzero(total)].tolist()
        self.notable = list(dict.fromkeys([*self.findings, *self.silent, *longest]))
        """Those that differ now, the farthest first; then the silent; then those that once did."""
        self._rows = self.notable[:_MOST_ROWS]

    def title(self, agent: int) -> str:
        labels = self.record.labels
        return titled(self.record.names[agent], labels[agent] if labels else "")

    def button(self, agent: int) -> str:
        return f'<button type="button" class="link">{text(self.title(agent))}</button>'

    def standing(self, agent: int) -> str:
        if self.record.agents["dissents"][agent]:
            return "differs"
        if agent in self.silent:
            return "silent"
        return "not judged" if math.isnan(self.distances[agent]) else "in line"

    def html(self) -> str:
        return self._timeline() + self._readings() + self._spread()

    def _bars(self, agent: int) -> Iterator[tuple[float, float, str, str]]:
        """Each has its two ends as shares of the axis, its kind, and its words."""
        axis, spells = self._axis, self._spells
        for row in np.flatnonzero(spells["agent"] == agent)[-_MOST_BARS_IN_A_ROW:]:
            spell = {key: values[row].item() for key, values in spells.items()}
            ends = [(spell[key], spell[f"{key}_time"]) for key in ("first", "last")]
            words = " to ".join(axis.words(*end) for end in ends)
            words += f", by up to {self.words.distance(spell['distance'])}"
            kind = "ongoing" if spell["ongoing"] else "ended"
            yield axis.share(*ends[0]), axis.share(*ends[1]), kind, words
        if entry := self.silent.get(agent):
            start = axis.share(entry["since"], time_of(entry.get("since_time"), axis.clock))
            yield start, 1, "silent", f"No reading since {self.words.since(entry)}"

    def _ticks(self) -> str:
        marks = (f'<b style="left:{at:.2%}">{words}</b>' for at, words in self._axis.ticks())
        return f'<div class="ticks">{"".join(marks)}</div>'

    def _timeline(self) -> str:
        if not self._rows:
            return ""
        grid = "".join(f'<u style="left:{at:.2%}"></u>' for at, _ in self._axis.ticks())
        rows, kinds = [], dict[str, None]()
        for agent in self._rows:
            bars = ""
            for start, end, kind, words in self._bars(agent):
                kinds[kind] = None
                place = f"left:{start:.2%};width:{end - start:.2%}"
                bars += f'<i class="{kind}" style="{place}" title="{text(words, 200)}"></i>'
            rows.append(
                f'<li class="lane" data-sensor="{agent}">{self.button(agent)}'
                f"<div>{grid}{bars}</div></li>"
            )
        names = {"ongoing": "still differs", "ended": "differed", "silent": "no readings"}
        key = "".join(f'<li><i class="{kind}"></i>{names[kind]}</li>' for kind in kinds)
        rows.append(f'<li class="lane"><span></span>{self._ticks()}</li>')
        body = f'<ul class="lanes">{"".join(rows)}</ul><ul class="swatches">{key}</ul>'
        caption = "A bar starts and ends later than its cause, as a sensor is judged on its past."
        if (more := len(self.notable) - len(self._rows)) > 0:
            caption += f" dissent.csv has {more:,} more sensors."
        return card("Who differed when", body, caption, "timeline")

    def _readings(self) -> str:
        agents = dict.fromkeys([*self._rows, *self.shown])
        options = "".join(f'<option value="{k}">{text(self.title(k))}</option>' for k in agents)
        readings = self.record.summary["readings"]
        name = text(readings["name"] or "Reading")
        unit = f" ({text(readings['unit'])})" if readings["unit"] else ""
        source = "its neighbours" if readings["against_neighbors"] else "the decision"
        body = (
            f'<p class="choose"><select id="sensor" aria-label="Sensor">{options}</select>'
            '<span id="standing"></span></p>'
            '<noscript><p class="notice">Allow JavaScript to see the readings.</p></noscript>'
            f'<div class="lane"><p class="axis">{name}{unit}</p><div class="trace" id="pair"></div>'
            f'</div><div class="lane"><p class="axis">Difference{unit}</p>'
            '<div class="trace" id="difference"></div></div>'
            f'<div class="lane"><span></span>{self._ticks()}</div>'
            '<ul class="swatches"><li><i class="own line"></i>its readings</li>'
            f'<li><i class="predicted line"></i>predicted by {source}</li>'
            + '<li><i class="allowed"></i>the limit, for a lasting difference</li>'
            * readings["distance_in_unit"]
            + '</ul><p class="caption" id="pointed"></p>'
            f'<script type="application/json" id="sensors">{script_json(self._data())}</script>'
        )
        return card("A sensor's readings", body, name="readings")

    def _data(self) -> dict[str, Any]:
        replay, axis = self.record.replay, self._axis
        iterations, times = replay["strip_iteration"], replay["strip_time"]
        pairs = np.stack([replay["strip_reading"].T, replay["strip_predicted"].T], axis=1)
        spare = _MOST_POINTS - len(self._rows) * len(times)
        others = len(set(self.shown) - set(self._rows))
        step = max(1, math.ceil(others * len(times) / spare))
        coarse = _means(pairs, step)
        sensors: dict[int, dict[str, Any]] = {k: {} for k in self._rows}
        for place, agent in enumerate(self.shown):
            values, width = (pairs[place], 1) if agent in sensors else (coarse[place], step)
            sensors[agent] = {"values": packed(values, "<f4"), "step": width}
        for agent, sensor in sensors.items():
            sensor["words"] = label(self._sentence(agent), 300)
        for agent in self._rows:
            sensors[agent]["bars"] = [bar[:3] for bar in self._bars(agent) if math.isfinite(bar[0])]
        moments = zip(iterations.tolist(), times.tolist(), strict=True)
        in_unit = self.record.summary["readings"]["distance_in_unit"]
        return {
            "across": packed(axis.share(iterations, times), "<f4"),
            "moments": [axis.words(*moment, exact=True) for moment in moments],
            "width": int(iterations[1] - iterations[0]) if len(times) > 1 else 1,
            "unit": label(self.words.unit),
            "limit": self._limit if in_unit else 0,
            "shown": self.shown,
            "sensors": sensors,
        }

    def _sentence(self, agent: int) -> str:
        words, distance = self.words, self.distances[agent]
        if entry := self.findings.get(agent):
            return f"{words.how(entry)} since {words.since(entry)}"
        if entry := self.silent.get(agent):
            return f"has given no reading since {words.since(entry)}"
        if math.isnan(distance):
            return "could not be judged"
        verb = "differs now, by" if self.standing(agent) == "differs" else "is in line now, within"
        return f"{verb} {words.distance(distance)}"

    def _spread(self) -> str:
        """The resolution is on an edge between two bins, and the last bin takes all beyond it."""
        shares = self.distances[~np.isnan(self.distances)] / self._limit
        if not len(shares):
            return ""
        reach = min(max(2, math.ceil(min(shares.max(), 1e9))), _MOST_RESOLUTIONS)
        count, open_ended = reach * _BINS_IN_A_RESOLUTION, shares.max() > reach
        bins = (np.ceil(shares * _BINS_IN_A_RESOLUTION) - 1).clip(0, count).astype(np.intp)
        heights = np.bincount(bins, minlength=count + open_ended)
        bars = "".join(
            f'<i class="{"ongoing" if place >= _BINS_IN_A_RESOLUTION else "sound"}" style="'
            f"left:{place / len(heights):.2%};width:{1 / len(heights):.2%};"
            f'height:{height / heights.max():.1%}"><b>{height:,}</b></i>'
            for place, height in enumerate(heights.tolist())
            if height
        )
        step = _BINS_IN_A_RESOLUTION / len(heights)
        marks = [rounded(n * self._limit) if n else "0" for n in range(reach + 1)]
        marks[-1] += "+" * bool(open_ended)
        ticks = "".join(f'<b style="left:{n * step:.2%}">{at}</b>' for n, at in enumerate(marks))
        limit, unit = text(self.words.distance(self._limit)), text(self.words.distance_unit).strip()
        body = (
            f'<div class="spread" role="img" aria-label="The number of sensors at each distance">'
            f'{bars}<u style="left:{step:.2%}"><b>limit: {limit}</b></u></div>'
            f'<div class="ticks">{ticks}</div>'
            f'<p class="axis across">Distance from typical{f" ({unit})" if unit else ""}</p>'
        )
        chosen = self.record.settings.get("resolution") == "auto"
        caption = "The number of sensors at each distance, at the end. The limit is the resolution"
        caption += ", chosen from this spread; --resolution sets another." if chosen else "."
        if chosen and self.words.has_several_limits():
            caption += " It is one part's: the network's other parts have limits of their own."
        if self.record.summary["readings"]["continuum"]:
            caption += " The sensors form a continuum, so the limit is a matter of degree."
        return card("How far each is from typical", body, caption, "spread")


def _means(values: Floats, step: int) -> Floats:
    """Of each `step` along the last axis, leaving out what is missing."""
    starts, known = np.arange(0, values.shape[-1], step), ~np.isnan(values)
    sums = np.add.reduceat(np.where(known, values, 0), starts, axis=-1)
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / np.add.reduceat(known, starts, axis=-1, dtype=np.intp))
