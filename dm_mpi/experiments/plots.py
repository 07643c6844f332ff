"""The figures of a reproduction that set the rules side by side."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dm_mpi.experiments.measures import RATES, Row
from dm_mpi.experiments.panels import TITLES, Series, add_legend, draw, set_title
from dm_mpi.experiments.plan import USUAL_AGENTS, USUAL_MODELS
from dm_mpi.report.figure_parts import PAGE_WIDTH, Sheet


def _comparison(rows: list[Row]) -> Figure:
    """Success, time, error and cost: against C above, and against N below."""
    measures = [*RATES[1:], "median_settled_at", "median_msd_db", "bytes_per_agent"]
    figure = Sheet(10, 4.7)
    above, below = figure.subplots(2, len(measures), sharey="col")
    by_models = _by_rule([row for row in rows if row["agents"] == USUAL_AGENTS], "models")
    by_agents = _by_rule([row for row in rows if row["models"] == USUAL_MODELS], "agents")
    for upper, lower, measure in zip(above, below, measures, strict=True):
        draw(upper, by_models, measure, f"Models $C$ ($N$ = {USUAL_AGENTS})")
        draw(lower, by_agents, measure, f"Agents $N$ ($C$ = {USUAL_MODELS})")
        set_title(upper, TITLES[measure])
    add_legend(figure, list(by_models))
    return figure


def _loss(rows: list[Row]) -> Figure:
    figure = _success(_by_rule(rows, "link_loss"), "Messages lost (%)")
    for axes in figure.axes:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=""))
    return figure


def _liars(rows: list[Row]) -> Figure:
    """A panel for each attack. The runs without liars serve them all."""
    attacks = dict.fromkeys(row["attack"] for row in rows if row["attack"])
    figure = Sheet(PAGE_WIDTH, 2.9)
    for axes, attack in zip(figure.subplots(1, len(attacks), sharey=True), attacks, strict=True):
        series = _by_rule([row for row in rows if row["attack"] in (None, attack)], "liars")
        draw(axes, series, "plurality", f"Liars among {USUAL_AGENTS} agents")
        set_title(axes, f"Attack: {attack}")
    figure.axes[0].set_ylabel(TITLES["plurality"])
    add_legend(figure, list(series))
    return figure


def _delay(rows: list[Row]) -> Figure:
    return _success(_by_rule(rows, "delay"), "Delay (iterations)")


def _bytes(rows: list[Row]) -> Figure:
    """Each rule's points are for more and more bits to a coordinate."""
    in_kb = [row | {"kb": row["bytes_per_agent"] / 1000} for row in rows]
    order = [row["rule"] for row in rows if row["quantize"] is None]
    last = sorted(  # the colours are then those of the other figures
        in_kb, key=lambda row: (row["rule"] == "plurality, thrifty", order.index(row["rule"]))
    )
    figure = _success(_by_rule(last, "kb"), "kB sent per agent", RATES[1:])
    for axes in figure.axes:
        axes.set_xscale("symlog", linthresh=10, linscale=0.4)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.set_xlim(-4, 2 * max(row["kb"] for row in in_kb))
    return figure


def _success(series: Series, words: str, rates: Sequence[str] = RATES) -> Figure:
    figure = Sheet(PAGE_WIDTH, 2.8)
    for axes, rate in zip(figure.subplots(1, len(rates), sharey=True), rates, strict=True):
        draw(axes, series, rate, words)
        set_title(axes, TITLES[rate])
    add_legend(figure, list(series))
    return figure


def _by_rule(rows: list[Row], across: str) -> Series:
    rules = dict.fromkeys(row["rule"] for row in rows)
    return {rule: [(row[across], row) for row in rows if row["rule"] == rule] for rule in rules}


FIGURES = {
    "comparison": _comparison,
    "loss": _loss,
    "liars": _liars,
    "delay": _delay,
    "bytes": _bytes,
}
