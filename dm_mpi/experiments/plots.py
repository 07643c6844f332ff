"""Figures that set the rules side by side."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter
from matplotlib.transforms import ScaledTranslation

from dm_mpi.experiments.measures import RATES, Row
from dm_mpi.experiments.plan import RULES, USUAL_AGENTS, USUAL_MODELS
from dm_mpi.report.colouring import PALETTE
from dm_mpi.report.figure_parts import FONT_SIZE, PAGE_WIDTH, Sheet, style_axes

_COLOURS = (PALETTE[0], PALETTE[4], PALETTE[1], PALETTE[2], PALETTE[3], "#7b8594")
_MARKERS = "ovsD^x"
_TITLES = {
    "agreed": "Agreed",
    "correct": "Chose a true model",
    "plurality": "Chose the most observed",
    "median_settled_at": "Iterations to settle (median)",
    "median_msd_db": "MSD of $w$ (median, dB)",
    "bytes_per_agent": "MB sent per agent",
}
_STAGGER = 1.3 / 72
"""Inches between rules, or those at 0% or 100% would hide each other."""


def comparison_figure(rows: list[Row]) -> Figure:
    """Success, time, error and cost: against C above, and against N below."""
    measures = list(_TITLES)[1:]
    figure = Sheet(10, 4.7)
    above, below = figure.subplots(2, len(measures), sharey="col")
    by_models = [row for row in rows if row["agents"] == USUAL_AGENTS]
    by_agents = [row for row in rows if row["models"] == USUAL_MODELS]
    for upper, lower, measure in zip(above, below, measures, strict=True):
        lower.set_xscale("log")
        _draw(upper, by_models, "models", measure, f"Models $C$ ($N$ = {USUAL_AGENTS})")
        _draw(lower, by_agents, "agents", measure, f"Agents $N$ ($C$ = {USUAL_MODELS})")
        upper.set_title(_TITLES[measure], fontsize=FONT_SIZE + 1)
        if measure == "median_settled_at":
            upper.set_ylim(bottom=0)
    _add_legend(figure)
    return figure


def loss_figure(rows: list[Row]) -> Figure:
    """The three kinds of success against the share of messages lost."""
    figure = Sheet(PAGE_WIDTH, 2.8)
    for axes, rate in zip(figure.subplots(1, len(RATES), sharey=True), RATES, strict=True):
        _draw(axes, rows, "link_loss", rate, "Messages lost (%)")
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=""))
        axes.set_title(_TITLES[rate], fontsize=FONT_SIZE + 1)
    _add_legend(figure)
    return figure


def _draw(axes: Axes, rows: list[Row], across: str, measure: str, words: str) -> None:
    """A line for each rule. A rate has its 95% interval as a bar."""
    figure = axes.get_figure()
    assert figure is not None
    unit = 1e6 if measure == "bytes_per_agent" else 1
    for place, (rule, colour, marker) in enumerate(zip(RULES, _COLOURS, _MARKERS, strict=True)):
        own = sorted((row for row in rows if row["rule"] == rule), key=lambda row: row[across])
        x, y = (np.array([row[name] for row in own]) for name in (across, measure))
        (line,) = axes.plot(x, y / unit, marker=marker, c=colour, ms=3.4, lw=1.1, label=rule)
        shift = _STAGGER * (place - (len(RULES) - 1) / 2)
        staggered = axes.transData + ScaledTranslation(shift, 0, figure.dpi_scale_trans)
        line.set_transform(staggered)
        if measure in RATES:
            low, high = ([row[f"{measure}_{end}"] for row in own] for end in ("low", "high"))
            axes.vlines(x, low, high, colour, linewidth=0.7, alpha=0.6).set_transform(staggered)
    ticks = sorted({row[across] for row in rows})
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    # By hand, so that the axis is whole also where a measure has no value at one end.
    scale = axes.xaxis.get_transform()
    first, last = scale.transform(np.array([ticks[0], ticks[-1]], float))
    margin = 0.07 * (last - first)
    axes.set_xlim(*scale.inverted().transform(np.array([first - margin, last + margin])))
    style_axes(axes, words, "")
    if measure in RATES:
        axes.set_ylim(-0.04, 1.04)
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def _add_legend(figure: Figure) -> None:
    figure.legend(
        handles=figure.axes[0].lines,
        loc="outside upper center",
        ncols=len(RULES),
        fontsize=FONT_SIZE + 1,
        frameon=False,
        columnspacing=1.4,
        handletextpad=0.5,
    )
