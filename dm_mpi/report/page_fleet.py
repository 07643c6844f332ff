"""The page of a check. Its first screen says which sensors differ, by how much, and since when."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dm_mpi.report import verdict
from dm_mpi.report.drawing import layout
from dm_mpi.report.markup import LINE_LENGTH, MOST_LINES, card, table_card, tags, text
from dm_mpi.report.page_sensors import SensorCards
from dm_mpi.report.page_tables import settings_card
from dm_mpi.report.sensor_words import rounded

_MOST_FINDINGS = 100
_SETTINGS = (
    "data positions topology neighbors radius target regressors agent_column time_column where "
    "missing every against lags baseline memory distance resolution loss"
)
_MAP_SIZE, _MARGIN, _MOST_LINKS, _MOST_NUMBERED = 300, 14, 4000, 20


def _outcome(cards: SensorCards) -> tuple[str, str]:
    summary = cards.record.summary
    if summary.get("doubts") or not cards.words.has_verdict:
        return "warning", "Cannot be relied on"
    if summary["dissenters"] or cards.silent:
        return "alert", "Needs a look"
    return "good", "Nothing found"


def fleet_body(cards: SensorCards) -> str:
    record, words = cards.record, cards.words
    doubts = record.summary.get("doubts") or []
    context = [*words.context(), *verdict.circumstances(record.summary)]
    notes, (mood, outcome) = verdict.notes(record.summary), _outcome(cards)
    warnings = "".join(f'<p class="notice">{text(doubt, LINE_LENGTH)}</p>' for doubt in doubts[:9])
    return (
        f'<header class="card {mood}" id="verdict"><div class="overview"><div>'
        f'<p class="eyebrow"><span class="badge">{outcome}</span> dm-mpi</p>'
        f"<h1>{text(words.headline(), LINE_LENGTH)}</h1>{warnings}{_findings(cards)}"
        f'<ul class="context">{_items(context)}</ul></div>{_map(cards)}</div></header>'
        + cards.html()
        + (card("Notes", f'<ul class="notes">{_items(notes)}</ul>', name="notes") if notes else "")
        + _every_sensor(cards)
        + settings_card(record, _SETTINGS.split())
    )


def _items(lines: list[str]) -> str:
    return tags("li", (text(line.strip(), LINE_LENGTH) for line in lines[:MOST_LINES]))


def _findings(cards: SensorCards) -> str:
    words, rows = cards.words, []
    listed = [(k, entry, words.how(entry)) for k, entry in cards.findings.items()][:_MOST_FINDINGS]
    listed += [(k, entry, "") for k, entry in cards.silent.items()][:_MOST_FINDINGS]
    for number, (agent, entry, how) in enumerate(listed, 1):
        mark = f'<b class="ongoing">{number}</b>' if how else '<b class="silent"></b>'
        tail = " <small>borderline</small>" if entry.get("in_tail") else ""
        rows.append(
            f'<li data-sensor="{agent}">{mark}{cards.button(agent)} '
            f"<span>{text(how or 'has given no reading', 200)}{tail}</span> "
            f"<span>since {text(words.since(entry), 80)}</span></li>"
        )
    if not rows:
        return ""
    more = len(cards.record.summary["dissenters"]) - _MOST_FINDINGS
    caption = " The list scrolls." * (len(rows) > 10)
    caption += f" dissent.csv has {more:,} more." if more > 0 else ""
    caption += " summary.json has more that are silent." * (len(cards.silent) > _MOST_FINDINGS)
    return (
        f'<ul id="findings" tabindex="0">{"".join(rows)}</ul>'
        f'<p class="caption">Click a sensor to see its readings.{caption}</p>'
    )


def _map(cards: SensorCards) -> str:
    """Those that have a position, numbered as in the list of findings."""
    replay = cards.record.replay
    known = np.asarray(np.isfinite(replay["positions"]).all(axis=1))
    if known.sum() < 2:
        return ""
    points = np.full(replay["positions"].shape, np.nan)
    points[known] = layout(known.sum(), [], replay["positions"][known], bool(replay["geographic"]))
    points = (points - points[known].min(axis=0)) * [1, -1]
    points *= _MAP_SIZE / (np.abs(points[known]).max() or 1)
    width, height = np.abs(points[known]).max(axis=0)
    edges = replay["edges"].reshape(-1, 2)
    edges = edges[known[edges].all(axis=1)] if len(edges) <= _MOST_LINKS else edges[:0]
    links = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*e) for e in points[edges].reshape(-1, 4))
    box = (
        f"{(width - _MAP_SIZE) / 2 - _MARGIN:.0f} {-height - _MARGIN:.0f} "
        f"{_MAP_SIZE + 2 * _MARGIN} {height + 2 * _MARGIN:.0f}"
    )
    dots = "".join(markup for _, markup in sorted(_dots(cards, points.tolist())))
    return (
        f'<svg id="places" viewBox="{box}" role="img" aria-label="Where the sensors are, and which '
        f'are neighbours"><path d="{links}"/>{dots}</svg>'
    )


def _dots(cards: SensorCards, points: list[list[float]]) -> Iterator[tuple[int, str]]:
    """Each with its layer: the farthest dissenter comes out on top."""
    numbers = {k: n for n, k in enumerate(list(cards.findings)[:_MOST_NUMBERED], 1)}
    small = min(5.0, 50 / math.sqrt(len(points)))
    kinds = {"differs": "ongoing", "in line": "sound"}
    for agent, (x, y) in zip(cards.shown, points, strict=True):
        if math.isfinite(x):
            number, kind = numbers.get(agent, 0), kinds.get(cards.standing(agent), "silent")
            yield (
                _MOST_NUMBERED + 2 - number if number else int(kind != "sound"),
                f'<g data-sensor="{agent}" class="{kind}" '
                f'transform="translate({x:.0f} {y:.0f})"><title>{text(cards.title(agent))}</title>'
                f'<circle r="{9 if number else small if kind == "sound" else 5:.2g}"/>'
                f"{f'<text>{number}</text>' if number else ''}</g>",
            )


def _every_sensor(cards: SensorCards) -> str:
    record, unit = cards.record, text(cards.words.distance_unit).strip()
    rows = []
    for k in cards.shown:
        distance = cards.distances[k]
        cells = [
            cards.button(k),
            cards.standing(k).replace("in line", ""),
            "" if math.isnan(distance) else rounded(distance).replace(",", ""),
            str(record.agents["samples"][k]),
            str(record.agents["neighbors"][k]),
        ]
        rows.append(f'<tr data-sensor="{k}">{tags("td", cells)}</tr>')
    distance = f"Distance ({unit})" if unit else "Distance"
    headings = ["Sensor", "Standing", distance, "Readings used", "Neighbours"]
    caption = "A heading sorts the table."
    if len(cards.shown) < len(record.names):
        caption += f" It has {len(cards.shown):,} of the {len(record.names):,} sensors."
    return table_card("Every sensor", "Find a sensor", headings, rows, caption)
