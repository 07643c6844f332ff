"""The page's charts. Lines are SVG that stretches; labels are HTML, so they keep their size."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.formats.record import Record
from dm_mpi.formats.text import counted
from dm_mpi.report.colouring import INK
from dm_mpi.report.curves import Chart, Curve, charts
from dm_mpi.report.markup import card, number, text
from dm_mpi.report.scene import Indices
from dm_mpi.report.sensor_words import runner_up_is_tail
from dm_mpi.report.verdict import trial_rates

_UNITS = 4000
"""The width and the height of a chart, in the whole numbers that its paths are written in."""
_BUCKETS = 600
_LARGEST = 1e300


def chart_cards(record: Record, frames: Indices) -> str:
    """Every chart that applies. `frames` are the iterations that the slider can show."""
    cards = []
    time = record.history["iteration"]
    if len(time):
        for name, chart in charts(record).items():
            body = _plot(chart, time) + _key(chart, time, frames)
            cards.append(card(chart.title, body, chart.caption, name))
    return "".join(cards)


def _ticks(low: float, high: float, least_step: float = 0) -> Floats:
    """Four to seven round numbers, from at or below `low` to at or above `high`."""
    rough = max((high - low) / 6, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.999)
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1.0) * step


def _range(chart: Chart) -> tuple[float, float]:
    if chart.limits:
        return chart.limits
    values = np.concatenate([curve.values for curve in chart.drawn])
    values = values[np.abs(values) < _LARGEST]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= max(1e-9 * abs(high), 1 / _LARGEST):
        margin = max(abs(high) / 10, 0.1)
        return low - margin, high + margin
    return low, high


def _plot(chart: Chart, time: Floats) -> str:
    levels = _ticks(*_range(chart))
    low, span = levels[0], levels[-1] - levels[0]
    digits = max(4, 2 + math.ceil(math.log10(np.abs(levels).max() / span)))
    level_labels = [number(level, digits) for level in levels]
    end = max(int(time[-1]), 1)
    grid = "".join(
        f'<span class="level" style="bottom:{(level - low) / span:.2%}"><b>{words}</b></span>'
        for level, words in zip(levels, level_labels, strict=True)
    )
    grid += "".join(
        f'<span class="moment" style="left:{moment / end:.2%}">{_count(moment)}</span>'
        for moment in _ticks(0, end, 1)
        if moment <= end
    )
    lines = "".join(
        f'<path stroke="{curve.colour}"{_style(curve)} '
        f'd="{_path(time / end, (curve.values - low) / span)}"/>'
        for curve in sorted(chart.drawn, key=lambda curve: curve.colour == INK)  # black on top
    )
    margin = max(map(len, level_labels)) + 1
    return (
        f'<p class="axis">{chart.axis}</p>'
        f'<div class="plot" data-end="{end}" style="margin-left:{margin}ch">{grid}'
        f'<svg viewBox="0 0 {_UNITS} {_UNITS}" preserveAspectRatio="none" role="img" '
        f'aria-label="{chart.axis} against the iteration">{lines}</svg>'
        '<span class="cursor" hidden></span></div><p class="axis across">Iteration</p>'
    )


def _count(moment: float) -> str:
    if moment >= 1e6:
        return f"{moment / 1e6:g}M"
    return f"{moment / 1e3:g}k" if moment >= 1e5 else f"{moment:,.0f}"


def _style(curve: Curve) -> str:
    return ' class="dashed"' if curve.dashed else ""


def _path(x: Floats, y: Floats) -> str:
    """A line through shares of the chart's width and height, broken where `y` is missing."""
    keep = _extremes(y)
    steps, drawing = [], False
    for across, up in zip(x[keep].tolist(), y[keep].tolist(), strict=True):
        known = -1 <= up <= 2
        if known:
            point = f"{across * _UNITS:.0f} {(1 - up) * _UNITS:.0f}"
            steps.append(f"L{point}" if drawing else f"M{point}h0")  # h0 makes a lone point show
        drawing = known
    return "".join(steps)


def _extremes(y: Floats) -> Indices:
    """The lowest and the highest point of each narrow strip, so that thinning loses no spike."""
    if len(y) <= 2 * _BUCKETS:
        return np.arange(len(y))
    width = math.ceil(len(y) / _BUCKETS)
    strips = np.pad(y, (0, -len(y) % width), constant_values=np.nan).reshape(-1, width)
    missing, starts = np.isnan(strips), np.arange(len(strips)) * width
    lowest = np.where(missing, np.inf, strips).argmin(axis=1)
    highest = np.where(missing, -np.inf, strips).argmax(axis=1)
    return np.unique(np.concatenate([starts + lowest, starts + highest, [0, len(y) - 1]]))


def _key(chart: Chart, time: Floats, frames: Indices) -> str:
    """The legend, with each curve's value at every frame for the slider to show."""
    rows = np.searchsorted(time, frames).clip(max=len(time) - 1)
    entries = []
    for curve in chart.drawn:
        values = [number(value, chart.digits) for value in curve.values[rows].tolist()]
        entries.append(
            f'<li><i{_style(curve)} style="border-color:{curve.colour}"></i>'
            f"<span><bdi>{text(curve.symbol)}</bdi><sub>{curve.subscript}</sub></span> "
            f'<b data-values="{" ".join(values)}">{values[-1]}</b></li>'
        )
    return f'<ul class="key">{"".join(entries)}</ul>'


def bar_cards(summary: Mapping[str, Any]) -> str:
    return "".join([*_rates(summary), *_counts(summary)])


def _bar(name: str, words: str, share: float, interval: Any = None, muted: bool = False) -> str:
    whisker = ""
    if interval is not None:
        whisker = f'<u style="left:{interval[0]:.2%};right:{1 - interval[1]:.2%}"></u>'
    return (
        f'<div class="bar{" muted" * muted}"><p>{name} <b>{words}</b></p>'
        f'<div><i style="width:{share:.2%}"></i>{whisker}</div></div>'
    )


def _rates(summary: Mapping[str, Any]) -> Iterator[str]:
    if trials := summary.get("trials"):
        bars = "".join(
            _bar(name.capitalize(), f"{hits / trials['count']:.1%}", hits / trials["count"], ends)
            for name, hits, ends in trial_rates(summary)
        )
        count = counted(trials["count"], "trial")
        caption = f"Shares of {count}. The black lines span the 95% intervals."
        yield card("Success over the trials", f'<div class="bars">{bars}</div>', caption, "trials")


def _counts(summary: Mapping[str, Any]) -> Iterator[str]:
    if counts := summary.get("counts"):
        second = "Tail of the same continuum" if runner_up_is_tail(summary) else "Runner-up"
        total = max(summary["agents"], counts["winner"], counts["runner_up"])
        bars = "".join(
            _bar(name, f"{counts[key]:,.0f}", counts[key] / total, muted=key != "winner")
            for name, key in (("Winner", "winner"), (second, "runner_up"))
        )
        caption = f"Observers among the {summary['agents']:,} agents, as the agents counted them."
        if counts.get("slack"):
            caption += f" Either count may be up to {counts['slack']:,.0f} too low."
        yield card("How sure the decision is", f'<div class="bars">{bars}</div>', caption, "counts")
