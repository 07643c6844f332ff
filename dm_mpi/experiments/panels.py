"""Panels that set a measure against a varied setting, with a line for each rule or other series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter
from matplotlib.transforms import ScaledTranslation

from dm_mpi.experiments.measures import RATES, Row, share
from dm_mpi.report.colouring import PALETTE
from dm_mpi.report.figure_parts import FONT_SIZE, style_axes

TITLES = {
    "agreed": "Agreed",
    "correct": "Chose a true model",
    "plurality": "Chose the most observed",
    "msd_db": "MSD of $w$ (dB)",
    "msd_own_db": "MSD from own model (dB)",
    "median_settled_at": "Iterations to settle (median)",
    "median_msd_db": "MSD of $w$ (median, dB)",
    "bytes_per_agent": "MB sent per agent",
}
_COLOURS = (*(PALETTE[n] for n in (0, 4, 1, 2, 3)), "#7b8594", *(PALETTE[n] for n in (5, 7, 8, 9)))
_MARKERS = "ovsD^xP<>"
_STAGGER, _WIDEST_STAGGER = 1.3 / 72, 9 / 72
"""Inches between series, or those at 0% or 100% would hide each other."""
_MOST_TICKS = 8

Series = Mapping[str, Sequence[tuple[Any, Row]]]
"""By the name in the legend: the value along the axis and the row, for each point."""


def look(place: int) -> dict[str, Any]:
    """Series differ in marker too, so that they stay apart in grey."""
    colour, dashes = _COLOURS[place % len(_COLOURS)], ("-", "--", ":")[place // len(_COLOURS) % 3]
    return {
        "c": colour,
        "ls": dashes,
        "marker": _MARKERS[place % len(_MARKERS)],
        "ms": 3.4,
        "lw": 1.1,
    }


def draw(axes: Axes, series: Series, measure: str, words: str) -> None:
    """A measure's 95% interval is a bar. Texts along the axis are not joined by lines."""
    figure = axes.get_figure()
    assert figure is not None
    ticks = list(dict.fromkeys(x for points in series.values() for x, _ in points))
    numeric = fit_an_axis(ticks)
    step = min(_STAGGER, _WIDEST_STAGGER / len(series)) * (1 if numeric else 3)
    for place, points in enumerate(series.values()):
        placed = sorted(
            ((x if numeric else ticks.index(x), r) for x, r in points), key=lambda p: p[0]
        )
        x, rows = [x for x, _ in placed], [row for _, row in placed]
        style: dict[str, Any] = look(place) | ({} if numeric else {"ls": ""})
        (line,) = axes.plot(x, [value(row, measure) for row in rows], **style)
        shift = step * (place - (len(series) - 1) / 2)
        staggered = axes.transData + ScaledTranslation(shift, 0, figure.dpi_scale_trans)
        if rows and f"{measure}_low" in rows[0]:
            ends = [(row[f"{measure}_low"], row[f"{measure}_high"]) for row in rows]
            low, high = np.array(ends, float).T
            axes.vlines(x, low, high, style["c"], linewidth=0.7, alpha=0.6).set_transform(staggered)
        line.set_transform(staggered)
    style_panel(axes, measure, words)
    if numeric:
        _number_ticks(axes, sorted(ticks))
    else:
        crowded = len(ticks) * max(len(str(tick)) for tick in ticks) > 28
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        texts = [literal(tick) for tick in ticks]
        axes.set_xticks(range(len(ticks)), texts, **slant if crowded else {})
        axes.set_xlim(-0.5, len(ticks) - 0.5)


def fit_an_axis(labels: Sequence[Any]) -> bool:
    """Whether all are numbers, and none is so large that the axis's margin would overflow."""
    return not any(isinstance(label, str) or abs(label) > 1e100 for label in labels)


def value(row: Row, measure: str) -> float:
    if measure in RATES:
        return share(row, measure)
    return float(row[measure] / (1e6 if measure == "bytes_per_agent" else 1))


def style_panel(axes: Axes, measure: str, words: str) -> None:
    style_axes(axes, words, "")
    if measure in RATES:
        axes.set_ylim(-0.04, 1.04)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif measure in ("bytes_per_agent", "median_settled_at"):
        axes.update_datalim([(1, 0)], updatex=False)
        axes.autoscale_view(scalex=False)


def _number_ticks(axes: Axes, ticks: list[float]) -> None:
    above = [tick for tick in ticks if tick > 0]
    spread = len(above) > 1 and above[-1] >= 10 * above[0]
    if spread and ticks[0] >= 0 and above[len(above) // 2] < 0.4 * above[-1]:
        if ticks[0] > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=above[0], linscale=0.4)
    scale = axes.xaxis.get_transform()
    places = scale.transform(np.array(ticks, float))
    span = places[-1] - places[0] or 1
    labelled = [0]
    for n in range(1, len(ticks)):  # leave out a label that would run into the one before
        width = len(f"{ticks[n]:g}{ticks[labelled[-1]]:g}")
        if places[n] - places[labelled[-1]] >= span * 0.019 * max(width, 3):
            labelled.append(n)
    if len(ticks) <= _MOST_TICKS or axes.get_xscale() != "linear":
        axes.set_xticks(ticks, [f"{t:g}" if n in labelled else "" for n, t in enumerate(ticks)])
    axes.xaxis.set_minor_locator(NullLocator())
    # By hand, so that the axis is whole also where a measure has no value at one end.
    ends = np.array([places[0] - 0.07 * span, places[-1] + 0.07 * span])
    axes.set_xlim(*scale.inverted().transform(ends))


def literal(text: Any) -> str:
    """Matplotlib would take what is between two dollar signs for a formula."""
    return str(text).replace("$", r"\$")


def legend_rows(names: Sequence[str], inches: float) -> int:
    """How many rows these names need in a figure of this width."""
    rows = 1
    while rows < len(names):
        columns = np.array_split([len(name) for name in names], -(-len(names) // rows))
        if sum(0.48 + 0.066 * column.max() for column in columns) <= inches:
            break
        rows += 1
    return rows


def add_legend(figure: Figure, names: Sequence[str]) -> None:
    figure.legend(
        [Line2D([], [], **look(place)) for place in range(len(names))],
        [literal(name) for name in names],
        loc="outside upper center",
        ncols=-(-len(names) // legend_rows(names, figure.get_figwidth())),
        fontsize=FONT_SIZE + 1,
        frameon=False,
        columnspacing=1.4,
        handletextpad=0.5,
    )


def set_title(axes: Axes, text: str) -> None:
    axes.set_title(text, fontsize=FONT_SIZE + 1)
