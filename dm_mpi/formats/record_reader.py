"""Read a run's folder back, and say plainly what is wrong with one that cannot be read."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats import record_spells
from dm_mpi.formats.checkpoint import ARCHIVE_DAMAGE
from dm_mpi.formats.record import (
    AGENTS,
    CHECKPOINTS,
    FORMAT,
    HISTORY,
    REPLAY,
    SETTINGS,
    SUMMARY,
    TRIALS,
    Arrays,
    Record,
)
from dm_mpi.formats.record_tables import damaged, read_agents, read_series
from dm_mpi.formats.text import Dialect, read_text
from dm_mpi.formats.toml import read_toml
from dm_mpi.limits import MAX_AGENTS
from dm_mpi.world.graph import Numbered

# A shape is a type, a tuple of alternatives, [the shape of a list's items] or {key: shape}.
# A key whose shape admits None may be absent.
_NONE = type(None)
_NUMBER = (int, float)
_MAYBE = (*_NUMBER, _NONE)
_POINT = [_MAYBE]
_NAMES = ([str], _NONE)
_INTERVAL = ([_NUMBER], _NONE)
_TIME = (str, *_MAYBE)
_SINCE = {"agent": str, "title": str, "since": int, "since_time": _TIME}
_FINDING = (
    _SINCE
    | {"distance": _NUMBER, "from_start": bool, "in_tail": bool, "samples": int, "spells": int}
    | {"stuck": ({"at": _NUMBER, "since": int, "since_time": _TIME}, _NONE)}
    | dict.fromkeys(("excess", "swing", "spread", "lately"), _MAYBE)
)
_READINGS = (
    dict.fromkeys(("name", "unit"), str)
    | dict.fromkeys(("length", "judged"), int)
    | dict.fromkeys(("against_neighbors", "distance_in_unit", "continuum"), bool)
    | {"clock": (str, _NONE), "first_time": _TIME, "last_time": _TIME, "median_distance": _MAYBE}
)
_SUMMARY_SHAPE = {
    "readings": (_READINGS, _NONE),
    "findings": ([_FINDING], _NONE),
    "recovered": ([{"agent": str, "title": str}], _NONE),
    "silent": ([_SINCE], _NONE),
    "memory": _MAYBE,
    "baseline": _MAYBE,
    "rule": str,
    "agents": int,
    "edges": int,
    "ranks": int,
    "iterations": int,
    "agreed": bool,
    "agreed_at": (int, _NONE),
    "decision": (_POINT, _NONE),
    "dissenters": [str],
    "resolution": _NUMBER,
    "parts": (int, _NONE),
    "ended": (str, _NONE),
    "anchor": (str, _NONE),
    "notes": _NAMES,
    "doubts": _NAMES,
    "coordinates": _NAMES,
    "failed": _NAMES,
    "lost": _NAMES,
    "liars": _NAMES,
    "equivocators": _NAMES,
    "liars_to_overturn": (int, _NONE),
    "bytes_per_agent": _MAYBE,
    "timing": {"setup_s": _MAYBE, "loop_s": _MAYBE},
    "truth": (
        {
            "correct": bool,
            "plurality": bool,
            "msd_db": _MAYBE,
            "model": (int, _NONE),
            "models": ([_POINT], _NONE),
            "observers": ([int], _NONE),
        },
        _NONE,
    ),
    "trials": (
        {
            "count": int,
            "agreed": int,
            "correct": (int, _NONE),
            "plurality": (int, _NONE),
            "intervals": (dict.fromkeys(("agreed", "correct", "plurality"), _INTERVAL), _NONE),
        },
        _NONE,
    ),
    "counts": ({"winner": _NUMBER, "runner_up": _NUMBER, "slack": _MAYBE}, _NONE),
    "part_decisions": (
        [{"first": str, "agents": int, "agreed": bool, "decision": (_POINT, _NONE)}],
        _NONE,
    ),
}
_REPLAY_KEYS = ("agent", "edges", "positions", "geographic", "iteration", "psi", "w")


def read(folder: Path) -> Record:
    summary = _read_summary(folder)
    expected = [SETTINGS, AGENTS, HISTORY, REPLAY] + [TRIALS] * bool(summary.get("trials"))
    if summary.get("ended") == "running":
        raise _unfinished(folder)
    if missing := [name for name in expected if not (folder / name).is_file()]:
        raise InputError(
            f"{folder} lacks {', '.join(missing)}. Copy the run's whole folder, or run it again."
        )
    settings = read_toml(folder / SETTINGS)
    replay, names, labels = _read_replay(folder / REPLAY, summary["agents"])
    of_sensors = [*(summary.get("findings") or ()), *(summary.get("silent") or ())]
    if of_sensors and not {entry["agent"] for entry in of_sensors} <= set(names):
        raise damaged(folder / SUMMARY, "it names an agent that the run did not have")
    return Record(
        summary=summary,
        settings=settings,
        names=names,
        agents=read_agents(folder / AGENTS, names),
        history=read_series(folder / HISTORY, "iteration", "agreement"),
        replay=replay,
        trials=read_series(folder / TRIALS, "trial", "agreed") if TRIALS in expected else {},
        labels=labels,
    )


def _unfinished(folder: Path) -> InputError:
    resumable = (folder / CHECKPOINTS).is_dir()
    flag = f"--resume {folder}" if resumable else f"--config {folder / SETTINGS}"
    return InputError(
        f"The run in {folder} has not finished. Wait for it, or if it was stopped: "
        f"dm-mpi run {flag}"
    )


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        if not folder.is_dir():
            cause = "is a file" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {cause}. Give a run's folder, the one with {SUMMARY}.")
        if not path.exists():
            if (folder / SETTINGS).exists():
                raise _unfinished(folder)
            inside = max(folder.glob(f"*/{SUMMARY}"), default=None)
            cure = (
                f"Give one inside it, such as {inside.parent}." if inside else "Give one that has."
            )
            raise InputError(f"{folder} is not a run's folder: it has no {SUMMARY}. {cure}")
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    text = read_text(path, Dialect())
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not JSON ({error})") from error
    if not isinstance(summary, dict):
        raise damaged(path, "it is not a run's summary")
    _check_format(path, summary.get("format"))
    for key, shape in _SUMMARY_SHAPE.items():
        if not _fits(summary.get(key), shape):
            raise damaged(path, f'"{key}" is missing or of the wrong kind')
    if not _consistent(summary):
        raise damaged(path, "its values contradict each other")
    return summary


def _check_format(path: Path, version: Any) -> None:
    if not isinstance(version, int) or version < 1:
        raise damaged(path, "it names no format, so dm-mpi may not have written it")
    if version > FORMAT:
        raise InputError(
            f"{path} is in format {version}, and this dm-mpi reads formats up to {FORMAT}. "
            "Upgrade dm-mpi to open it."
        )


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, tuple):
        return any(_fits(value, alternative) for alternative in shape)
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_fits(value.get(k), shape[k]) for k in shape)
    return type(value) is shape


def _consistent(summary: Mapping[str, Any]) -> bool:
    truth, trials = summary.get("truth") or {}, summary.get("trials") or {}
    deciders = [summary, *(summary.get("part_decisions") or ())]
    model, observers = truth.get("model"), truth.get("observers")
    return (
        0 < summary["agents"] <= MAX_AGENTS
        and summary["resolution"] > 0
        and all(who.get("decision") for who in deciders if who["agreed"])
        and (model is None or observers is None or 0 < model <= len(observers))
        and trials.get("count", 1) > 0
        and all(len(ends or ()) == 2 for ends in (trials.get("intervals") or {}).values())
    )


def _read_replay(path: Path, size: int) -> tuple[Arrays, Sequence[str], Sequence[str] | None]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            replay = {key: np.asarray(archive[key]) for key in archive.files}
        names = json.loads(replay.pop("names").tobytes()) if "names" in replay else Numbered(size)
        labels = json.loads(replay.pop("labels").tobytes()) if "labels" in replay else None
    except (*ARCHIVE_DAMAGE, MemoryError) as error:
        raise damaged(path, "it is not a whole archive of plain arrays") from error
    version = replay.get("format", np.zeros(0))
    _check_format(path, version.item() if version.size == 1 else None)
    for key in _REPLAY_KEYS:
        if key not in replay:
            raise damaged(path, f'it lacks the array "{key}"')
    named = isinstance(names, Numbered) or _fits(names, [str])
    labelled = labels is None or (_fits(labels, [str]) and len(labels) == size)
    if not (named and labelled and len(names) == size and _replay_fits(replay, size)):
        raise damaged(path, f"its arrays do not fit a run of {size:,} agents")
    return replay, names, labels


def _replay_fits(replay: Arrays, size: int) -> bool:
    """Whether the arrays have the shapes, and the indices the range, that drawing relies on."""
    if replay["w"].ndim != 3 or not replay["w"].size:
        return False
    frames, sample, dim = replay["w"].shape
    rows = {key: len(values) for key, values in replay.items() if values.ndim}
    models = replay["models"].size // (frames * dim) if "models" in replay else sample
    shapes: dict[str, tuple[int | None, ...]] = {
        "agent": (sample,),
        "iteration": (frames,),
        "positions": (sample, 2),
        "geographic": (),
        "anchor": (),
        "metric": (dim + 1, dim),
        "psi": (frames, sample, dim),
        "models": (frames, models, dim),
        "observed": (frames, sample),
        "informed": (frames, sample),
        "track": (frames, sample, 2),
        "edges": (rows.get("edges"), 2),
        "links": (rows.get("link_kind"), 2),
        "track_edges": (rows.get("track_edges"), 3),
    }
    spells, strips = (rows.get("spell_agent"),), (rows.get("strip_iteration"),)
    of_sensors = {record_spells.PREFIX + key: spells for key in record_spells.COLUMNS}
    of_sensors |= dict.fromkeys(("strip_iteration", "strip_time"), strips)
    traces = dict.fromkeys(("strip_reading", "strip_predicted"), (*strips, sample))
    together = of_sensors | traces | {"distance": (size,)}
    shapes |= together
    bounds: dict[str, Any] = {
        "spell_agent": size,
        "agent": size,
        "edges": sample,
        "links": sample,
        "observed": models,
        "track_edges": np.array([frames, sample, sample]),
    }
    return (
        all(values.dtype.kind in "biuf" for values in replay.values())
        and len(together.keys() & replay) in (0, len(together))
        and ("track" not in replay or "track_edges" in replay)
        and all(replay[key].shape == shape for key, shape in shapes.items() if key in replay)
        and all(_are_indices(replay[key], bound) for key, bound in bounds.items() if key in replay)
    )


def _are_indices(values: NDArray[Any], bound: Any) -> bool:
    whole = values.dtype.kind in "iu" or not values.size
    return whole and bool(np.all((values >= 0) & (values < bound)))
