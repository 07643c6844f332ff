"""What the figures are drawn from: the sheet, plain axes, and a picture of the network."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dm_mpi.arrays import Floats
from dm_mpi.report.colouring import BLANK, FIRST, INK, PALETTE, UNDECIDED, Codes, ink_on
from dm_mpi.report.scene import Indices, Scene

FONT_SIZE = 8
PAGE_WIDTH, COLUMN_WIDTH = 7.1, 4.4
"""Inches."""
_LINK_STYLES: dict[str, dict[str, Any]] = {
    "plain": {"color": "#aab3bf", "linewidth": 0.5},
    "faint": {"color": "#e2e6eb", "linewidth": 0.5},
    "dashed": {"color": "#596474", "linewidth": 0.6, "linestyle": (0, (3, 2))},
    "bold": {"color": INK, "linewidth": 1.4},
}
_NUMBERED_FROM = 9.5
"""The diameter, in points, of the smallest node that has room for its model's number."""


class Sheet(Figure):
    """A figure that shows itself in a notebook without pyplot, and saves as journals ask."""

    def __init__(self, width: float, height: float, layout: Any = "constrained") -> None:
        super().__init__(figsize=(width, height), dpi=200, layout=layout)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        # Many journals refuse Type 3 fonts. A name in a script that the font lacks shows as boxes.
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def style_axes(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(across, fontsize=FONT_SIZE + 1)
    axes.set_ylabel(up, fontsize=FONT_SIZE + 1)
    axes.tick_params(labelsize=FONT_SIZE, length=2.5, width=0.6)
    axes.grid(color="#e2e6eb", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(0.6)


def frame_box(axes: Axes, low: Floats, size: Floats, inches: float) -> float:
    """Show this box at equal scales, its longer side about `inches`. Returns points per unit."""
    margin = 0.05 * size.max() + np.maximum(size.max() / 3 - size, 0) / 2
    (left, bottom), (right, top) = low - margin, low + size + margin
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    return float(72 * inches / (1.1 * size.max()))


def draw_links(axes: Axes, points: Floats, pairs: Indices, style: str, thin: bool) -> None:
    segments = points[pairs]
    if style in ("bold", "dashed"):
        # A weight belongs to one direction of a link, so it takes the half next to its receiver.
        segments[:, 0] = segments.mean(axis=1)
    look = _LINK_STYLES[style]
    look = {**look, "linewidth": look["linewidth"] * (0.45 if thin else 1)}
    axes.add_collection(LineCollection(list(segments), zorder=1, label=style, **look), False)


def draw_agents(
    axes: Axes, scene: Scene, points: Floats, inner: Codes, outer: Codes, diameter: float
) -> None:
    colours = np.array(scene.colouring.colours)
    is_anchor = np.arange(len(points)) == scene.anchor
    for chosen, marker, size, rim, layer in (
        (~is_anchor, "o", diameter, "white", 2),
        (is_anchor, "s", max(1.15 * diameter, 6), INK, 4),
    ):
        ringed = chosen & ((outer != BLANK) | is_anchor)
        look: dict[str, Any] = {"marker": marker, "zorder": layer, "linewidths": size / 18}
        x, y = points[ringed].T
        axes.scatter(x, y, size**2, colours[outer[ringed]], edgecolors=rim, label="desired", **look)
        x, y = points[chosen].T
        fills, rims = colours[inner[chosen]], np.where(inner[chosen] == BLANK, "#8993a1", "white")
        core = size * (0.6 if size >= 6 else 0.48)  # A small node needs a thicker ring to show.
        axes.scatter(x, y, core**2, fills, edgecolors=rims.tolist(), label="own", **look)
    if scene.colouring.noun and diameter >= _NUMBERED_FROM:
        for point, code in zip(points, inner.tolist(), strict=True):
            if code >= FIRST:
                _write_number(axes, scene, point, code, 0.42 * diameter)


def draw_sources(axes: Axes, scene: Scene, sources: Floats) -> None:
    colours = scene.colouring.colours[FIRST:]
    x, y = sources.T
    marker = _source_marker(scene)
    axes.scatter(x, y, 70, colours, marker=marker, edgecolors=INK, linewidths=0.7, zorder=6)
    for model, point in enumerate(sources):
        _write_number(axes, scene, point, FIRST + model, 6.5, layer=7)


def _source_marker(scene: Scene) -> str:
    return "s" if scene.anchor is None else "D"  # The square is the anchor's, if there is one.


def _write_number(
    axes: Axes, scene: Scene, point: Floats, code: int, size: float, layer: float = 5
) -> None:
    ink = ink_on(scene.colouring.colours[code])
    look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "weight": "bold"}
    axes.text(point[0], point[1], str(code - FIRST + 1), size=size, c=ink, zorder=layer, **look)


def add_legend(figure: Figure, scene: Scene, outer: Codes, extras: list[Line2D]) -> None:
    """The colours and `extras` below the panels, and a scale beside them if there is one."""
    colouring, handles = scene.colouring, []
    for index in range(min(len(colouring.centres), len(PALETTE))):
        words = f"{colouring.noun} {index + 1}"
        if index + len(PALETTE) < len(colouring.centres):
            words += f", {index + 1 + len(PALETTE)}, …"
        handles.append(symbol("o", colouring.colours[FIRST + index], words))
    if colouring.noun and (outer == UNDECIDED).any():
        handles.append(symbol("o", colouring.colours[UNDECIDED], f"near no {colouring.noun}"))
    if (colouring.inner == BLANK).any():
        handles.append(symbol("o", "white", "no data", "#8993a1"))
    if scene.anchor is not None:
        handles.append(symbol("s", "white", "anchor", INK))
    handles += extras
    if handles:
        rows = -(-len(handles) // 7)
        figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=-(-len(handles) // rows),
            fontsize=FONT_SIZE,
            frameon=False,
            columnspacing=1.2,
            handletextpad=0.4,
        )
    if colouring.scale:
        span = Normalize(colouring.scale.low, colouring.scale.high)
        ramp = ScalarMappable(span, ListedColormap(colouring.colours[FIRST:]))
        bar = figure.colorbar(ramp, ax=figure.axes, shrink=0.7, aspect=25)
        bar.set_label(colouring.scale.label, fontsize=FONT_SIZE, parse_math=False)
        bar.ax.tick_params(labelsize=FONT_SIZE)


def symbol(marker: str, fill: str, words: str, rim: str = "none") -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, mfc=fill, mec=rim, mew=0.8, label=words)


def source_symbols(scene: Scene) -> list[Line2D]:
    return [] if scene.sources is None else [symbol(_source_marker(scene), "white", "source", INK)]


def link_symbol(style: str, words: str) -> Line2D:
    return Line2D([], [], label=words, **_LINK_STYLES[style])
