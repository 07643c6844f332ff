"""A graph drawn to a PNG, PDF or SVG file."""

import warnings
from pathlib import Path

import numpy as np

from dm_mpi.errors import InputError
from dm_mpi.formats.atomic import replacing
from dm_mpi.report.drawing import layout
from dm_mpi.report.wording import shortened
from dm_mpi.world.graph import Graph

SUFFIXES = (".png", ".pdf", ".svg")
MOST_DRAWN = 2_000_000
"""Agents and edges together."""
_MOST_NAMED, _MOST_VECTORS, _LONGEST_NAME = 120, 20_000, 24
_INK, _AGENT, _LINK = "#1f2933", "#0072b2", "#9aa5b1"


def require_drawable(graph: Graph) -> None:
    if graph.size + len(graph.edges) > MOST_DRAWN:
        raise InputError(
            f"--draw takes up to {MOST_DRAWN:,} agents and edges together, and this graph has "
            f"{graph.size + len(graph.edges):,}. Draw a part of it."
        )


def draw(graph: Graph, title: str, path: Path) -> None:
    """Write the picture in the format of `path`'s suffix."""
    from matplotlib import rc_context

    # Names are text: never mathematics or TeX, whatever the user's matplotlibrc says.
    plain = rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none"})
    with plain, warnings.catch_warnings(), replacing(path) as temporary:
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _plot(graph, title, temporary)


def _plot(graph: Graph, title: str, path: Path) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    points = layout(graph.size, graph.edges, graph.positions, graph.geographic)
    wide, high = np.ptp(points, axis=0)
    figure = Figure(figsize=(9, float(np.clip(9 * high / (wide or high or 1), 3, 10))))
    axes = figure.add_subplot()
    dense = graph.size + len(graph.edges) > _MOST_VECTORS
    width = float(np.clip(20 / np.sqrt(len(graph.edges) + 1), 0.15, 1))
    lines = list(points[graph.edges])
    axes.add_collection(
        LineCollection(lines, colors=_LINK, linewidths=width, zorder=1, rasterized=dense)
    )
    guessed = np.zeros(graph.size, bool)
    if graph.positions is not None:
        guessed |= np.isnan(graph.positions).any(axis=1)
    area = float(np.clip(4000 / graph.size, 1.5, 36))
    x, y = points.T
    axes.scatter(x[~guessed], y[~guessed], area, _AGENT, linewidths=0, rasterized=dense)
    axes.scatter(x[guessed], y[guessed], area, "white", edgecolors=_AGENT, rasterized=dense)
    for name, point in zip(graph.names, points, strict=True) if graph.size <= _MOST_NAMED else ():
        axes.annotate(
            _printable(name, _LONGEST_NAME),
            point,
            (3, 3),
            textcoords="offset points",
            fontsize=7,
            color=_INK,
        )
    facts = f"agents: {graph.size:,}, edges: {len(graph.edges):,}"
    key = "; hollow: no position given" if guessed.any() else ""
    axes.set_title(f"{_printable(title, 80)}\n{facts}{key}", fontsize=10, color=_INK, loc="left")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    figure.savefig(path, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")


def _printable(text: str, most: int) -> str:
    """On one line and short, without the control characters that SVG cannot hold."""
    return "".join(sign if sign.isprintable() else " " for sign in shortened(text, most))
