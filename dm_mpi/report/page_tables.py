"""The page's table of agents and its lists of settings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dm_mpi.formats.folder import plain
from dm_mpi.formats.record import AGENT_REFERENCES, Record
from dm_mpi.report.markup import card, number, table_card, tags, text
from dm_mpi.report.scene import Scene
from dm_mpi.report.wording import digits_needed

_COORDINATES = 3
_SETTING_LENGTH, _MOST_SETTINGS = 300, 100
_HEADINGS = {
    "observed_model": "Model",
    "agreement": "Agreement",
    "neighbors": "Neighbours",
    "samples": "Samples",
    "part": "Part",
    "source": "Source",
    "root": "Root",
    "winner_count": "Winner",
    "runner_up_count": "Runner-up",
    "margin": "Margin",
    "stopped_at": "Stopped at",
}
_ZERO_IS_NONE = ("part", "stopped_at")


def agents_card(record: Record, scene: Scene) -> str:
    headings, columns = zip(*_columns(record, scene), strict=True)
    rows = [f"<tr>{tags('td', row)}</tr>\n" for row in zip(*columns, strict=True)]
    caption = "At the last iteration. ψ is an agent's own estimate, and w its desired model."
    dim = record.agents["w"].shape[1]
    if dim > _COORDINATES:
        caption += f" The first {_COORDINATES} of {dim:,} coordinates are shown."
    if len(scene.names) < len(record.names):
        caption += f" These are the {len(scene.names):,} agents of the sample."
    caption += " A heading sorts the table. agents.csv has every agent and every digit."
    return table_card("Agents", "Find an agent, or “dissents”", headings, rows, caption)


def _columns(record: Record, scene: Scene) -> Iterator[tuple[str, list[str]]]:
    sample, summary = record.replay["agent"], record.summary
    yield "Agent", [text(name) for name in scene.names]
    yield "Standing", _standings(record, scene)
    names = summary.get("coordinates") or ()
    for symbol, key in (("ψ", "psi"), ("w", "w")):
        for m, values in enumerate(record.agents[key][sample, :_COORDINATES].T.tolist()):
            index = text(names[m], 24) if m < len(names) else m + 1
            cells = [number(v, digits_needed(v, summary["resolution"])) for v in values]
            yield f"{symbol}<sub>{index}</sub>", cells
    for key, heading in _HEADINGS.items():
        if key not in record.agents:
            continue
        values = record.agents[key][sample].tolist()
        if key in AGENT_REFERENCES:
            yield heading, [text(record.names[k], 20) if k >= 0 else "–" for k in values]
        else:
            least = 1 if key in _ZERO_IS_NONE else 0
            yield heading, [number(value, 3) if value >= least else "–" for value in values]


def _standings(record: Record, scene: Scene) -> list[str]:
    marks = {
        "anchor": np.arange(len(scene.names)) == scene.anchor,
        "dissents": scene.dissents,
        "failed": scene.failed,
        "liar": scene.lies,
        "no data": record.agents["samples"][record.replay["agent"]] == 0,
    }
    return [
        ", ".join(word for word, marked in marks.items() if marked[k])
        for k in range(len(scene.names))
    ]


def settings_card(record: Record, only: Iterable[str] | None = None) -> str:
    keys = [key for key in only or record.settings if key in record.settings and key != "format"]
    settings = [(key, record.settings[key]) for key in keys]
    body = _facts(
        (key.replace("_", "-"), _value(value)) for key, value in settings[:_MOST_SETTINGS]
    )
    caption = "To run it again: <code>dm-mpi run --config scenario.toml</code>"
    return card("Settings", body, caption, "settings")


def _value(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(_value, value[:_SETTING_LENGTH]))
    return str(value).lower() if isinstance(value, bool) else str(plain(value))


def _facts(pairs: Iterable[tuple[str, str]]) -> str:
    items = (f"<dt>{text(key)}</dt><dd>{text(words, _SETTING_LENGTH)}</dd>" for key, words in pairs)
    return f'<dl class="facts">{tags("div", items)}</dl>'
