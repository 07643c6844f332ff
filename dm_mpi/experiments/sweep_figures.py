"""A sweep's figures. One varied name goes along the axis, one makes the lines, the rest rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dm_mpi.arrays import Arrays
from dm_mpi.experiments import panels
from dm_mpi.experiments.combinations import Labels
from dm_mpi.experiments.measures import RATES, Row
from dm_mpi.formats.text import counted
from dm_mpi.report.figure_parts import FONT_SIZE, PAGE_WIDTH, Sheet, style_axes

_MOST_ROWS, _MOST_LINES = 8, 20
_MOST_POINTS = 2000

Layout = dict[str, dict[str, list[int]]]
"""By row of panels and by line: the places of its combinations."""


def figures(
    labels: Sequence[Labels], rows: Sequence[Row], curves: Sequence[Arrays]
) -> dict[str, Figure]:
    values = {name: list(dict.fromkeys(each[name] for each in labels)) for name in labels[0]}
    names = [name for name in values if len(values[name]) > 1] or list(values)[:1]
    numeric = [name for name in names if panels.fit_an_axis(values[name])]
    others = [name for name in names if name != "rule"]
    across = max(reversed(numeric or others or names), key=lambda name: len(values[name]))
    rest = sorted((name for name in names if name != across), key=lambda name: name != "rule")
    layout = _layout(labels, rest[:1], rest[1:])

    def against_the_setting(measures: Sequence[str]) -> Figure:
        figure, grid = _sheet(layout, measures, shared=measures[0] in RATES)
        for lines, line_of_axes in zip(layout.values(), grid, strict=False):
            series = {k: [(labels[n][across], rows[n]) for n in v] for k, v in lines.items()}
            for axes, measure in zip(line_of_axes, measures, strict=True):
                panels.draw(axes, series, measure, across.lstrip("-"))
        return figure

    simulated = any(row["correct"] is not None for row in rows)
    errors = ["msd_db", "msd_own_db"] if simulated else []
    in_time = _layout(labels, rest[:1] or [across], [across, *rest[1:]] if rest else [])
    drawn = {
        "success": against_the_setting(RATES if simulated else RATES[:1]),
        "error": against_the_setting([*errors, "bytes_per_agent"]),
        "curves": _curves_figure(in_time, curves, errors or ["agreement"]),
    }
    if diverged := sum(row["diverged"] for row in rows):
        for name in ("error", "curves"):
            _add_footnote(drawn[name], f"Without the {counted(diverged, 'trial')} that diverged.")
    return drawn


def _add_footnote(figure: Figure, text: str) -> None:
    figure.supxlabel(f"{figure.get_supxlabel()} {text}".strip(), fontsize=FONT_SIZE)


def _layout(labels: Sequence[Labels], lines: Sequence[str], rows: Sequence[str]) -> Layout:
    def words(varied: Labels, names: Sequence[str]) -> str:
        return ", ".join(str(varied[n]) if n == "rule" else f"{n} = {varied[n]}" for n in names)

    layout: Layout = {}
    for place, varied in enumerate(labels):
        row, line = layout.setdefault(words(varied, rows), {}), words(varied, lines)
        if line in row or len(row) < _MOST_LINES:
            row.setdefault(line, []).append(place)
    return layout


def _sheet(layout: Layout, measures: Sequence[str], shared: bool) -> tuple[Figure, Any]:
    names, count = list(next(iter(layout.values()))), min(len(layout), _MOST_ROWS)
    legend = 0.2 * panels.legend_rows(names, PAGE_WIDTH) if names != [""] else 0
    figure = Sheet(PAGE_WIDTH, 0.7 + legend + 1.8 * count)
    grid = figure.subplots(count, len(measures), sharey=shared or "col", squeeze=False)
    for axes, measure in zip(grid[0], measures, strict=True):
        panels.set_title(
            axes, panels.TITLES.get(measure, "Agents that agree with their neighbours")
        )
    for axes, words in zip(grid[:, -1], layout, strict=False):
        text, place = panels.literal(words).replace(", ", "\n"), axes.transAxes
        axes.text(1.03, 0.5, text, size=FONT_SIZE + 1, rotation=-90, va="center", transform=place)
    if legend:
        panels.add_legend(figure, names)
    if len(layout) > count or len(names) == _MOST_LINES:
        _add_footnote(figure, f"At most {_MOST_ROWS} rows and {_MOST_LINES} lines are drawn.")
    return figure, grid


def _curves_figure(layout: Layout, curves: Sequence[Arrays], measures: Sequence[str]) -> Figure:
    figure, grid = _sheet(layout, measures, shared=True)
    for lines, line_of_axes in zip(layout.values(), grid, strict=False):
        for axes, measure in zip(line_of_axes, measures, strict=True):
            for place, (n,) in enumerate(lines.values()):
                time = curves[n].get("iteration", np.empty(0))
                values = curves[n].get(measure, np.full(len(time), np.nan))
                some = slice(None, None, 1 + len(time) // _MOST_POINTS)
                marks = (0.2 * (place + 0.5) / len(lines), 0.2)
                axes.plot(time[some], values[some], markevery=marks, **panels.look(place))
            style_axes(axes, "Iteration $i$", "")
            axes.margins(x=0)
            axes.update_datalim([(0, 0)], updatey=False)
    return figure
