"""The sampled network as the page and the figures both draw it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.formats.record import Record
from dm_mpi.report.colouring import Colouring, colour_agents
from dm_mpi.report.drawing import layout
from dm_mpi.report.wording import label

MOST_EDGES = 12_000
"""More links than this would only darken the picture."""
FEW_AGENTS = 300
"""Up to this many, each agent is drawn large enough to be seen by itself."""
_NUDGES = 25

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Scene:
    names: list[str]
    iterations: Indices
    points: Floats
    """(frames, agents, 2) for a swarm; (1, agents, 2) for agents that stay put."""
    edges: list[Indices]
    """The (E, 2) links for each entry of `points`."""
    edges_left_out: bool
    bold: Indices
    """(L, 2): rows (l, k) where k ends by taking l's estimate φ, with the weight ȧ."""
    dashed: Indices
    """(L, 2): the same where it takes l's desired model w, with the weight ä."""
    sources: Floats | None
    """(frames, models, 2): where a swarm's models lie."""
    colouring: Colouring
    anchor: int | None
    dissents: NDArray[np.bool_]
    failed: NDArray[np.bool_]
    lies: NDArray[np.bool_]

    @property
    def mobile(self) -> bool:
        return len(self.points) > 1

    def bounds(self, frame: int | None = None) -> tuple[Floats, Floats]:
        """The lower left corner and the size of a box, never flat, around the agents at `frame`.

        Without a frame, it holds all that is ever drawn.
        """
        everything = self.points.reshape(-1, 2) if frame is None else self.points[frame]
        if self.sources is not None and frame is None:
            everything = np.concatenate([everything, self.sources.reshape(-1, 2)])
        low, size = everything.min(axis=0), np.ptp(everything, axis=0)
        padded = np.maximum(size, size.max() / 100 or 1.0)
        return low - (padded - size) / 2, padded

    def spacing(self) -> float:
        """The usual distance from an agent to the next, from which nodes take their size."""
        return _spacing(self.points[-1]) or float(self.bounds()[1].max())


def build_scene(record: Record) -> Scene:
    replay = record.replay
    sample = replay["agent"]
    sources = None
    if "track" in replay:
        points = _last_seen(replay["track"].astype(np.float64))
        rows = replay["track_edges"].reshape(-1, 3)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        edges = np.split(rows[:, 1:], np.searchsorted(rows[:, 0], np.arange(1, len(points))))
        if "models" in replay and replay["models"].shape[2] >= 2:
            sources = replay["models"][:, :, :2].astype(np.float64)
    else:
        edges = [replay["edges"].reshape(-1, 2)]
        points = layout(len(sample), edges[0], replay["positions"], bool(replay["geographic"]))
        points = _parted(points)[None]
    links = replay.get("links", np.empty(0)).reshape(-1, 2)
    kinds = np.where(links[:, 0] == links[:, 1], 0, replay.get("link_kind", 0))
    anchor = int(replay["anchor"].item()) if "anchor" in replay else -1
    failed = record.agents.get("failed")
    return Scene(
        names=[label(record.names[k]) for k in sample.tolist()],
        iterations=replay["iteration"].astype(np.intp),
        points=points,
        edges=[_thinned(pairs) for pairs in edges],
        edges_left_out=max(map(len, edges)) > MOST_EDGES,
        bold=_thinned(links[kinds == 1], 2 * MOST_EDGES),
        dashed=_thinned(links[kinds == 2], 2 * MOST_EDGES),
        sources=sources,
        colouring=colour_agents(record),
        anchor=anchor if anchor >= 0 else None,
        dissents=record.agents["dissents"][sample] == 1,
        failed=np.zeros(len(sample), bool) if failed is None else failed[sample] == 1,
        lies=record.agents.get("liar", np.zeros(len(record.names)))[sample] == 1,
    )


def _spacing(points: Floats) -> float:
    # np.unique and np.median would import numpy.ma, which takes longer than a small page.
    spots = np.array(list(dict.fromkeys((points @ np.array([1, 1j])).tolist())))
    if len(spots) < 2:
        return 0.0
    gaps = np.abs(spots[:: math.ceil(len(spots) / FEW_AGENTS), None] - spots)
    return float(np.sort(np.where(gaps > 0, gaps, np.inf).min(axis=1))[len(gaps) // 2])


def _parted(points: Floats) -> Floats:
    """In a small network, nudge apart the agents whose nodes would hide each other."""
    if len(points) > FEW_AGENTS:
        return points
    extent = float(np.ptp(points, axis=0).max()) or 1.0
    room = min(max(0.9 * _spacing(points), extent / 55), extent / 22)
    spots = points @ np.array([1, 1j])
    lean = 1e-4 * room * np.exp(1j * np.arange(len(spots)))  # to part agents in one spot
    for _ in range(_NUDGES):
        gaps = (spots + lean)[:, None] - (spots + lean)
        lengths = np.abs(gaps) + room * np.eye(len(spots))
        overlaps = np.maximum(room - lengths, 0)
        if overlaps.max() < room / 20:
            break
        spots += 0.4 * (gaps / lengths * overlaps).sum(axis=1)
    return np.column_stack([spots.real, spots.imag])


def _last_seen(track: Floats) -> Floats:
    """An agent whose position is lost stays where it was last seen."""
    frames = np.arange(len(track))[:, None, None]
    seen_at = np.maximum.accumulate(np.where(np.isfinite(track), frames, 0))
    return np.nan_to_num(np.take_along_axis(track, seen_at, axis=0), posinf=0, neginf=0)


def evenly(count: int, most: int) -> Indices:
    """At most `most` of `count` indices, evenly spread, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _thinned(pairs: NDArray[Any], most: int = MOST_EDGES) -> Indices:
    return pairs[evenly(len(pairs), most)].astype(np.intp)
