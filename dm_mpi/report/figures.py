"""A run's figures, for notebooks and for print, each with its numbers as columns.

They are made without pyplot, so they need no display and need not be closed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError
from dm_mpi.formats.record import Record
from dm_mpi.report import figure_parts as parts
from dm_mpi.report.colouring import FIRST, INK, PALETTE
from dm_mpi.report.curves import Chart, charts
from dm_mpi.report.figure_parts import COLUMN_WIDTH, FONT_SIZE, PAGE_WIDTH, Sheet
from dm_mpi.report.scene import FEW_AGENTS, Indices, Scene, build_scene, evenly

Columns = dict[str, Any]

_PAPER_MOMENTS = (1, 200, 500, 1000)
_PANEL = 3.4
"""Inches across for one picture of the network."""
_PROFILES = {
    "noise_variance": "Noise variance $\\sigma^2_{v,k}$",
    "regressor_power": "Regressor power",
}
_MOST_STEMS, _MOST_DOTS = 200, 5000


def figures(record: Record) -> dict[str, Figure]:
    """Every figure that applies to this run, by name."""
    made = {"network": network_figure(record)}
    made |= {name: _chart_figure(record, chart) for name, chart in charts(record).items()}
    if _PROFILES.keys() <= record.agents.keys():
        made["profile"] = profile_figure(record)
    if "track" in record.replay:
        made["manoeuvre"] = manoeuvre_figure(record)
    return made


def network_figure(record: Record) -> Figure:
    """The topology, and the final decision: the observed model inside a node, the desired around.

    The half of a link next to an agent is bold if it takes that neighbour's φ (the weight ȧ),
    and dashed if it takes the neighbour's w (ä).
    """
    scene = build_scene(record)
    colouring, (low, size) = scene.colouring, scene.bounds()
    inches = _PANEL * (0.87 if colouring.scale else 1)
    tallness = 1 if scene.mobile else np.clip(size[1] / size[0] + 0.05, 0.4, 1)
    legend = 0.9 if len(colouring.centres) > 4 else 0.7
    figure = Sheet(PAGE_WIDTH, inches * tallness + legend, "compressed")
    before, after = figure.subplots(1, 2)
    # Estimates start from zero, so without true models only the last ones tell agents apart.
    observed = colouring.inner[0 if colouring.noun == "model" else -1]
    weighted = len(scene.bold) + len(scene.dashed) > 0
    for axes, place in ((before, 0), (after, -1)):
        points = scene.points[place]
        if scene.mobile:
            low, size = scene.bounds(place)
            low, size = low + (size - size.max()) / 2, np.full(2, size.max())
        diameter = _diameter(scene, parts.frame_box(axes, low, size, inches))
        axes.set_axis_off()
        style = "faint" if weighted and axes is after else "plain"
        parts.draw_links(axes, points, scene.edges[place], style, diameter < 6)
        if axes is before:
            parts.draw_agents(axes, scene, points, observed, observed, diameter)
            continue
        parts.draw_links(axes, points, scene.dashed, "dashed", diameter < 6)
        parts.draw_links(axes, points, scene.bold, "bold", diameter < 6)
        parts.draw_agents(axes, scene, points, colouring.inner[-1], colouring.outer[-1], diameter)
        extras = _mark_agents(axes, scene, diameter)
    if weighted:
        extras += [
            parts.link_symbol("bold", "$\\dot a$"),
            parts.link_symbol("dashed", "$\\ddot a$"),
        ]
    own = "observed model" if colouring.noun == "model" else "own estimate"
    sample = f" ({len(scene.names):,} of {len(record.names):,} agents)"
    _title(before, "(a) Topology" + (sample if len(scene.names) < len(record.names) else ""))
    _title(after, f"(b) Decision: {own} inside, desired around")
    parts.add_legend(figure, scene, colouring.outer[-1], extras)
    return figure


def _title(axes: Axes, words: str) -> None:
    axes.set_title(words, fontsize=FONT_SIZE + 0.5)


def _diameter(scene: Scene, points_per_unit: float) -> float:
    least = 4.5 if len(scene.names) <= FEW_AGENTS else 3
    return float(np.clip(0.85 * scene.spacing() * points_per_unit, least, 14))


def _mark_agents(axes: Axes, scene: Scene, diameter: float) -> list[Line2D]:
    """Cross failed agents and liars, and frame dissenters where no model's colour shows them."""
    marks = [(scene.failed, "x", INK, 1.0, "failed"), (scene.lies, "+", INK, 1.5, "a liar")]
    if scene.colouring.noun != "model":
        marks.append((scene.dissents, "D", "none", 1.05, "dissents"))
    handles = []
    for chosen, marker, fill, growth, words in marks:
        if chosen.any():
            x, y = scene.points[-1, chosen].T
            axes.plot(x, y, marker, mfc=fill, mec=INK, mew=0.9, ms=growth * diameter, zorder=6)
            handles.append(parts.symbol(marker, fill, words, INK))
    return handles


def network_numbers(record: Record) -> Columns:
    """A row for each agent drawn, as in panel (b). Links are given by `row`, counted from 1."""
    scene = build_scene(record)
    count, edges = len(scene.names), scene.edges[-1]
    return {
        "row": np.arange(1, count + 1),
        **_agent_numbers(record, scene, -1),
        "anchor": np.arange(count) == scene.anchor,
        "dissents": scene.dissents,
        "linked_to": _senders(np.concatenate([edges, edges[:, ::-1]]), count),
        "bold_from": _senders(scene.bold, count),
        "dashed_from": _senders(scene.dashed, count),
    }


def _senders(links: Indices, count: int) -> list[str]:
    rows: list[list[str]] = [[] for _ in range(count)]
    for sender, receiver in sorted(links.tolist()):
        rows[receiver].append(str(sender + 1))
    return [" ".join(row) for row in rows]


def _agent_numbers(record: Record, scene: Scene, frame: int) -> Columns:
    x, y = scene.points[frame if scene.mobile else 0].T
    columns = {"agent": [record.names[k] for k in record.replay["agent"].tolist()], "x": x, "y": y}
    if noun := scene.colouring.noun:
        for key, codes in (("observed", scene.colouring.inner), ("desired", scene.colouring.outer)):
            columns[f"{key}_{noun}"] = np.maximum(codes[frame] - FIRST + 1, 0)  # 0 for none
    return columns | {"psi": record.replay["psi"][frame], "w": record.replay["w"][frame]}


def msd_figure(record: Record) -> Figure:
    """The paper's MSD_j for each observed model and MSD_d for the desired one, in dB."""
    return _chart_figure(record, _msd_chart(record))


def msd_numbers(record: Record) -> Columns:
    curves = _msd_chart(record).curves
    return {"iteration": record.history["iteration"]} | {c.column: c.values for c in curves}


def _msd_chart(record: Record) -> Chart:
    chart = charts(record).get("msd")
    if chart is None:
        raise InputError("This run has no MSD: that needs true models, which recorded data lack.")
    return chart


def _chart_figure(record: Record, chart: Chart) -> Figure:
    figure = Sheet(COLUMN_WIDTH, 2.9)
    axes, time = figure.subplots(), record.history["iteration"]
    # The paper's MSD figures have no curve for w alone. It stands in where nobody ever agreed.
    agreed = any(c.column == "msd_d_db" and np.isfinite(c.values).any() for c in chart.curves)
    curves = [curve for curve in chart.drawn if not (curve.dashed and agreed)]
    for curve in curves:
        style: dict[str, Any] = {"color": curve.colour, "ls": "--" if curve.dashed else "-"}
        symbol = f"$\\mathrm{{{curve.symbol}}}_\\mathrm{{{curve.subscript}}}$"
        axes.plot(
            time, curve.values, lw=1.1, label=symbol, zorder=2 + (curve.colour == INK), **style
        )
        if (alone := _alone(curve.values)).any():
            axes.plot(time[alone], curve.values[alone], ".", ms=2, color=curve.colour)
    parts.style_axes(axes, "Iteration $i$", chart.axis)
    axes.set_xlim(0, max(time.max(initial=0), 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if chart.limits:
        axes.set_ylim(chart.limits[0], 1.03 * chart.limits[1])
    else:
        legend = figure.legend(
            loc="outside upper center",
            ncols=min(len(curves), 5),
            fontsize=FONT_SIZE,
            frameon=False,
            columnspacing=1,
            handlelength=1.4,
            handletextpad=0.4,
        )
        for entry, curve in zip(legend.get_texts(), curves, strict=True):
            if not curve.subscript:  # A user's name for a coordinate, which must not be typeset.
                entry.set(text=curve.symbol, parse_math=False)
    return figure


def _alone(values: Floats) -> Any:
    """The values with a gap on both sides, which a line would not show."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def profile_figure(record: Record) -> Figure:
    """Each agent's noise variance and regressor power."""
    numbers = profile_numbers(record)
    figure = Sheet(COLUMN_WIDTH, 3.4)
    shown = evenly(len(record.names), _MOST_DOTS)
    panels = figure.subplots(2, 1, sharex=True)
    for axes, (key, words), colour in zip(panels, _PROFILES.items(), PALETTE, strict=False):
        values, few = numbers[key][shown], len(shown) <= _MOST_STEMS
        if few:
            axes.vlines(shown, 0, values, color=colour, linewidth=0.6)
        axes.plot(shown, values, "o", color=colour, markersize=2.5 if few else 0.7)
        parts.style_axes(axes, "", words)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))
    sample = f" ({len(shown):,} of {len(record.names):,})" * (len(shown) < len(record.names))
    panels[1].set_xlabel("Agent $k$" + sample, fontsize=FONT_SIZE + 1)
    figure.align_ylabels()
    return figure


def profile_numbers(record: Record) -> Columns:
    if not _PROFILES.keys() <= record.agents.keys():
        raise InputError("This run has no noise and regressor profiles: only simulated data do.")
    return {"agent": record.names} | {key: record.agents[key] for key in _PROFILES}


def manoeuvre_figure(record: Record, iterations: Sequence[int] = _PAPER_MOMENTS) -> Figure:
    """The swarm among its sources, at the stored frames nearest to `iterations`."""
    scene, frames = _moments(record, iterations)
    across = min(len(frames), 2)
    down = -(-len(frames) // across)
    low, size = scene.bounds()
    height = 3.1 * min(max(size[1] / size[0], 0.45), 1) + 0.45
    figure = Sheet(PAGE_WIDTH * across / 2, height * down + 0.35, "compressed")
    for panel, frame in enumerate(frames):
        axes, points = figure.add_subplot(down, across, panel + 1), scene.points[frame]
        diameter = _diameter(scene, parts.frame_box(axes, low, size, 3.0))
        parts.style_axes(axes, "$x$", "$y$")
        parts.draw_links(axes, points, scene.edges[frame], "plain", diameter < 6)
        if scene.sources is not None:
            parts.draw_sources(axes, scene, scene.sources[frame])
        inner, outer = scene.colouring.inner[frame], scene.colouring.outer[frame]
        parts.draw_agents(axes, scene, points, inner, outer, diameter)
        axes.label_outer()
        _title(axes, f"({chr(ord('a') + panel % 26)}) $i$ = {scene.iterations[frame]:,}")
    parts.add_legend(figure, scene, scene.colouring.outer[frames], parts.source_symbols(scene))
    return figure


def manoeuvre_numbers(record: Record, iterations: Sequence[int] = _PAPER_MOMENTS) -> Columns:
    """A row for each agent in each panel, with the place of the source that it observes."""
    scene, frames = _moments(record, iterations)
    panels = []
    for frame in frames:
        panel = {"iteration": np.full(len(scene.names), scene.iterations[frame])}
        panel |= _agent_numbers(record, scene, frame)
        if scene.sources is not None:
            panel["source"] = scene.sources[frame, record.replay["observed"][frame]]
        panels.append(panel)
    return {key: np.concatenate([panel[key] for panel in panels]) for key in panels[0]}


def _moments(record: Record, iterations: Sequence[int]) -> tuple[Scene, list[int]]:
    if "track" not in record.replay:
        raise InputError("This run has no manoeuvre: its agents did not move. Run with --mobile.")
    if len(iterations) == 0:
        raise InputError("Give at least one iteration at which to draw the manoeuvre.")
    scene = build_scene(record)
    nearest = (int(np.abs(scene.iterations - iteration).argmin()) for iteration in iterations)
    return scene, list(dict.fromkeys(nearest))
