"""The legend and the data of the page's network player, which page.js draws."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from dm_mpi.formats.record import Record
from dm_mpi.report.colouring import BLANK, FIRST, PALETTE, UNDECIDED, Colouring, ink_on
from dm_mpi.report.markup import number, packed, script_json, text
from dm_mpi.report.scene import MOST_EDGES, Indices, Scene, evenly
from dm_mpi.report.wording import digits_needed

_FRAME_BYTES = 1_500_000
"""For colours, tracks and links. Frames are left out to stay within it."""
_ESTIMATE_BYTES = 400_000
"""For the ψ and w that the pointer shows. A larger run goes without."""
_SHOWN_COORDINATES = 3
_GRID = 2**16 - 1
_MOST_ROWS = 2 * len(PALETTE)


def kept_frames(scene: Scene) -> Indices:
    cost = 4 * len(scene.names)
    if scene.mobile:
        cost = 2 * cost + 4 * max(map(len, scene.edges))
    if scene.sources is not None:
        cost += 4 * scene.sources.shape[1]
    return evenly(len(scene.iterations), max(2, _FRAME_BYTES // cost))


def sampling_note(record: Record, scene: Scene, frames: Indices) -> str:
    """What the player leaves out of a large run, if anything."""
    shown = []
    if len(scene.names) < len(record.names):
        shown.append(f"{len(scene.names):,} of the {len(record.names):,} agents")
    if scene.edges_left_out:
        shown.append(f"{MOST_EDGES:,} of their links" if shown else f"{MOST_EDGES:,} of the links")
    if len(frames) < len(scene.iterations):
        shown.append(f"{len(frames)} of the {len(scene.iterations)} stored frames")
    if not shown:
        return ""
    return (
        f'<p class="notice" id="sampled">To keep this page small, it shows a sample: '
        f"{', and '.join(shown)}. The verdict and the curves cover the whole network.</p>"
    )


def player_data(record: Record, scene: Scene, frames: Indices) -> str:
    colouring, (low, size) = scene.colouring, scene.bounds()
    places = frames if scene.mobile else [0]

    def on_grid(points: Any) -> str:
        return packed(np.rint((points - low) / size.max() * _GRID))

    data: dict[str, Any] = {
        "names": scene.names,
        "iterations": scene.iterations[frames].tolist(),
        "size": (size / size.max() * _GRID).tolist(),
        "spacing": scene.spacing() / size.max() * _GRID,
        "points": on_grid(scene.points[places]),
        "edges": [packed(scene.edges[place]) for place in places],
        "bold": packed(scene.bold),
        "dashed": packed(scene.dashed),
        "sources": on_grid(scene.sources[frames]) if scene.sources is not None else "",
        "inner": packed(colouring.inner[frames]),
        "outer": packed(colouring.outer[frames]),
        "noun": colouring.noun,
        "anchor": scene.anchor,
        "dissenters": np.flatnonzero(scene.dissents).tolist(),
        "failed": np.flatnonzero(scene.failed).tolist(),
        "liars": np.flatnonzero(scene.lies).tolist(),
        "dim": record.agents["w"].shape[1],
    }
    # Past the palette the colours repeat, so the page needs only one round of them.
    data["colours"] = colouring.colours[: FIRST + len(PALETTE) if colouring.noun else None]
    data["inks"] = [ink_on(colour) for colour in data["colours"]]
    psi, w = (record.replay[key][frames, :, :_SHOWN_COORDINATES] for key in ("psi", "w"))
    small = 8 * psi.size <= _ESTIMATE_BYTES
    data["psi"], data["w"] = (packed(values, "<f4") if small else "" for values in (psi, w))
    return script_json(data)


def legend(record: Record, scene: Scene) -> str:
    colouring = scene.colouring
    colours = _camps(record, colouring) if colouring.noun else _scale(colouring)
    symbols = "".join(
        f'<li><svg viewBox="-10 -10 20 20" aria-hidden="true">{shape}</svg>'
        f"<span>{words}</span></li>"
        for shape, words in _symbols(scene)
    )
    return f'{colours}<ul class="symbols">{symbols}</ul>'


def _camps(record: Record, colouring: Colouring) -> str:
    """A row for each colour. The script fills in how many agents have it at the frame shown."""
    count = len(colouring.centres)
    desired = np.bincount(colouring.outer[-1], minlength=FIRST + count)[FIRST:]
    listed = np.sort(np.argsort(-desired, kind="stable")[:_MOST_ROWS]).tolist()
    rows = []
    for index in listed:
        values = colouring.centres[index, :2].tolist()
        where = ", ".join(
            number(value, digits_needed(value, record.summary["resolution"], 2)) for value in values
        )
        words = f"{colouring.noun.capitalize()} {index + 1}"
        if colouring.centres.shape[1] <= 2:
            words += f" <small>({where})</small>"
        rows.append(_camp(colouring, FIRST + index, words))
    rows.append(_camp(colouring, UNDECIDED, f"Near no {colouring.noun}"))
    inside = "Observe" if colouring.noun == "model" else "Own ψ"
    who = "Agents" if colouring.outer.shape[1] == len(record.names) else "In the sample"
    note = ""
    if count > len(PALETTE):
        note = f'<p class="caption">Colours repeat among the {count:,} models. '
        note += "Point at a row to pick one out.</p>"
    return (
        f'<table class="camps"><thead><tr><th>{who}</th><th>{inside}</th><th>Desire</th></tr>'
        f"</thead><tbody>{''.join(rows)}</tbody></table>{note}"
    )


def _camp(colouring: Colouring, code: int, words: str) -> str:
    return (
        f'<tr data-code="{code}" tabindex="0" style="--colour:{colouring.colours[code]}">'
        f"<th><i></i><span>{words}</span></th><td></td><td></td></tr>"
    )


def _scale(colouring: Colouring) -> str:
    scale = colouring.scale
    if scale is None:
        return ""
    ends = (scale.low, (scale.low + scale.high) / 2, scale.high)
    step = (scale.high - scale.low) / 4
    marks = "".join(f"<span>{number(end, digits_needed(end, step, 3))}</span>" for end in ends)
    ramp = ",".join(colouring.colours[FIRST::7])
    return (
        f'<div class="scale"><p>{text(scale.label, 80)}</p>'
        f'<i style="background:linear-gradient(90deg,{ramp})"></i><div>{marks}</div></div>'
    )


def _symbols(scene: Scene) -> Iterator[tuple[str, str]]:
    colouring = scene.colouring
    inside = "the model it observes" if colouring.noun == "model" else "its own estimate ψ"
    yield '<circle r="9" class="faint"/><circle r="5.5" class="core"/>', f"Inside: {inside}"
    yield '<circle r="9"/><circle r="5.5" class="core faint"/>', "Around: the model it desires, w"
    if (colouring.inner == BLANK).any():
        yield '<circle r="9"/><circle r="5.5" fill="#fff"/>', "Hollow: it has no data"
    if (colouring.outer == BLANK).any():
        yield '<circle r="5"/>', "No ring: the anchor has yet to reach it"
    if scene.anchor is not None:
        yield '<path d="M-8-8H8V8H-8Z" class="outlined"/>', "The anchor"
    if scene.sources is not None:
        yield '<path d="M0-9L9 0L0 9L-9 0Z" class="outlined"/>', "A source, where a model lies"
    if scene.failed.any():
        yield '<path d="M-6-6L6 6M-6 6L6-6" class="stroke"/>', "Failed during the run"
    if scene.lies.any():
        yield '<path d="M-9 0H9M0-9V9" class="stroke"/>', "A liar, drawn with what it really holds"
    if scene.dissents.any():
        switch = '<label>Dissents at the end <input type="checkbox" id="mark" checked></label>'
        yield '<path d="M0-6L6 5H-6Z" class="ink"/>', switch
    if len(scene.bold):
        yield '<path d="M-9 0H9" class="stroke"/>', "At the end, takes the neighbour's φ (ȧ)"
    if len(scene.dashed):
        yield '<path d="M-9 0H9" class="stroke dashed"/>', "At the end, takes the neighbour's w (ä)"
