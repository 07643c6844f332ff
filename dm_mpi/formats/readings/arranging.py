"""From rows in any order to each agent's samples by iteration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats, Ints
from dm_mpi.errors import InputError
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.dealing import dealt, in_time_order
from dm_mpi.formats.readings.timeline import Timeline
from dm_mpi.formats.tables.numerals import Notation
from dm_mpi.formats.tables.rows import folded
from dm_mpi.formats.tables.table import Labels, Table
from dm_mpi.formats.text import counted, listed, shown
from dm_mpi.world.samples import Readings, TimeKind

_DAY = 86_400


def from_long(rows: Table, columns: Columns, names: Sequence[str], notes: list[str]) -> Readings:
    agents = match_names(rows, names, notes)
    if agents.min() < 0 or not (
        rows.times is None or in_time_order(agents, len(names), rows.times)
    ):
        order = ordered(rows, agents, names, notes, columns.every is not None)
        rows, agents = replace(rows, labels=[]).take(order), agents[order]
        del order  # as large as a column
    timeline = _timeline(rows.times, rows.time_kind, columns)
    readings = arranged(rows, agents, len(names), timeline, columns, notes)
    notes += sharing_notes(timeline, readings.length) if timeline else []
    return on_timeline(readings, timeline, columns)


def from_wide(
    rows: Table, headings: list[str], columns: Columns, names: Sequence[str], notes: list[str]
) -> Readings:
    """The first columns of `rows` belong to the agents in `headings`, and the others to all."""
    header = replace(rows, labels=[Labels(headings, np.arange(len(headings), dtype=np.int32))])
    agents = match_names(header, names, notes)
    chosen = np.argsort(agents, kind="stable")[np.count_nonzero(agents < 0) :]
    if len(twice := np.flatnonzero(np.bincount(agents[chosen]) > 1)):
        name = shown(names[twice[0]])
        raise InputError(f"{rows.place(0)}: agent {name} has two columns. Keep one.")
    order = ordered(rows, np.zeros(len(rows), np.int32), None, notes, columns.every is not None)
    times = None if rows.times is None else rows.times[order]
    timeline = _timeline(times, rows.time_kind, columns)
    steps = np.arange(1, len(order) + 1)
    if timeline and times is not None:
        steps = timeline.iterations(times).astype(np.int64)
        notes += timeline.notes
    in_order = slice(None) if np.array_equal(order, np.arange(len(rows))) else order
    shared = rows.numbers[in_order, len(headings) :]
    usable = np.isfinite(shared).all(axis=1)
    room, at = len(chosen) * len(order), 0
    iteration, values = np.empty(room, np.int64), np.empty((room, columns.width))
    counts, infinite = np.zeros(len(names) + 1, np.int64), np.isinf(shared).any(axis=1)
    # An agent at a time, while its column is in the cache.
    for column in chosen.tolist():
        target = rows.numbers[in_order, column]
        kept = np.isfinite(target) & usable
        infinite |= np.isinf(target)
        counts[agents[column] + 1] = count = int(np.count_nonzero(kept))
        own, at = slice(at, at + count), at + count
        iteration[own], values[own, 0] = steps[kept], target[kept]
        if columns.regressors:
            values[own, 1 : 1 + shared.shape[1]] = shared[kept]
        values[own, 1 + shared.shape[1] :] = 1
    _note_infinite(rows, order[infinite], notes)
    start, iteration, values = np.cumsum(counts), iteration[:at], values[:at]
    return on_timeline(Readings(start, iteration, values, len(order), notes), timeline, columns)


def sharing_notes(timeline: Timeline, most_rows: int) -> list[str]:
    if len(timeline.times) <= 2 * most_rows:
        return timeline.notes
    return [
        *timeline.notes,
        f"The agents share few times: there are {len(timeline.times):,}, and none has more than "
        f"{most_rows:,}. Each is an iteration; --every brings them together.",
    ]


def _timeline(times: Floats | None, kind: TimeKind | None, columns: Columns) -> Timeline | None:
    if times is None:
        return None
    # Rows of one time often stand together, and then few are left to sort.
    changes = times[1:][times[1:] != times[:-1]]
    return Timeline.of(np.union1d(times[:1], changes), kind, columns.every)


def match_names(rows: Table, names: Sequence[str], notes: list[str]) -> NDArray[np.int32]:
    """Each row's agent, or -1 if the graph has none of that name."""
    texts, codes = rows.labels[0]
    exact = {name: agent for agent, name in enumerate(names)}
    agents = np.array([exact.get(text, -1) for text in texts], np.int32)
    if np.array_equal(agents, np.arange(len(texts))):
        return codes
    if (agents >= 0).all():
        return agents[codes]
    loose: dict[str, int] = {}
    for agent, name in enumerate(names):
        key = folded(name)
        loose[key] = -1 if key in loose else agent
    respelled: list[str] = []
    unknown: list[str] = []
    for code in np.flatnonzero(agents < 0):
        text = texts[code]
        if not text:
            _refuse_nameless(rows, codes == code)
            continue
        agents[code] = loose.get(folded(text), -1)
        (respelled if agents[code] >= 0 else unknown).append(text)
    if (agents < 0).all():
        raise InputError(
            f"{rows.place(0)}: no name in the data is in the graph. The data has "
            f"{listed(unknown, 4) or 'no names'}; the graph has {listed(names, 4)}. "
            + (_hint(unknown, names) or "Check --agent-column, and that the two belong together.")
        )
    if respelled:
        notes.append(
            "Names in the data were matched to the graph's without regard to letter case and "
            f"spaces: {listed(respelled, 5)}."
        )
    if unknown:
        notes.append(
            f"Left out the data of {counted(len(unknown), 'name')} not in the graph: "
            f"{listed(unknown)}. {_hint(unknown, names)}".rstrip()
        )
    return agents[codes]


def _refuse_nameless(rows: Table, nameless: NDArray[np.bool_]) -> None:
    orphans = nameless & ~np.isnan(rows.numbers).all(axis=1)
    if orphans.any():
        raise InputError(
            f"{rows.place(int(np.argmax(orphans)))}: the agent's name is empty. "
            "Write the name in every row."
        )


def _hint(unknown: list[str], names: Sequence[str]) -> str:
    """A spreadsheet takes 001001 for a number, and saves 1001, 1001.0 or 1,001."""

    def bare(name: str) -> float | str:
        value = Notation(".", True).read(name)
        return name.lstrip("0") if value is None else value

    by_value = {bare(name): name for name in names}
    for text in unknown:
        if (name := by_value.get(bare(text))) is not None:
            zeros = text.lstrip("0") == name.lstrip("0")
            return (
                f"{shown(text)} may be the graph's {shown(name)}, "
                f"{'with leading zeros lost in one of them' if zeros else 'written as a number'}: "
                "names are text, so save that column as text."
            )
    return ""


def ordered(
    rows: Table,
    agents: NDArray[np.int32],
    names: Sequence[str] | None,
    notes: list[str],
    repeats: bool,
) -> NDArray[np.int64]:
    """The rows that have an agent, and a time if there are times, by agent and iteration.

    A time may come twice only with `repeats`. `names` is None if each row serves all agents.
    """
    kept = agents >= 0
    if rows.times is not None and (untimed := kept & np.isnan(rows.times)).any():
        kept &= ~untimed
        notes.append(
            f"Left out {counted(int(untimed.sum()), 'row')} without a time; the first is at "
            f"{rows.place(int(np.argmax(untimed)))}."
        )
    order = np.flatnonzero(kept)
    # NumPy sorts 16-bit keys by radix, in linear time.
    for shift in range(0, max(0, len(names or ()) - 1).bit_length(), 16):
        keys = (agents >> shift).astype(np.uint16)
        order = order[np.argsort(keys[order], kind="stable")]
    if rows.times is None:
        return order
    same_agent, times = np.diff(agents[order]) == 0, rows.times[order]
    if (same_agent & (times[1:] < times[:-1])).any():
        if rows.time_kind is TimeKind.TIME_OF_DAY:
            _refuse_midnight(rows, order[1:][same_agent], np.diff(times)[same_agent])
        order = order[np.lexsort((times, agents[order]))]
        times = rows.times[order]
    repeated = np.flatnonzero(same_agent & (times[1:] == times[:-1]))
    if len(repeated) and repeats:
        notes.append(
            f"Averaged in {counted(len(repeated), 'row')} whose agent already has that time; the "
            f"first is at {rows.place(order[repeated + 1].min())}."
        )
    elif len(repeated):
        at = repeated[np.argmin(order[repeated + 1])]
        first, second = order[at], order[at + 1]
        whose = f"agent {shown(names[agents[second]])}" if names else "the table"
        raise InputError(
            f"{rows.place(second)}: {whose} already has this time, at {rows.place(first)}. Remove "
            "one row, pick a quantity with --where, average with --every, or write times in full: "
            "with their seconds, and with their offset where clocks go back."
        )
    return order


def _refuse_midnight(rows: Table, later: NDArray[np.int64], steps: Floats) -> None:
    """Times of day that run one way, but for leaps of most of a day, are not one day's."""
    usual = np.sign(np.median(steps))
    leaps = usual * steps < 0
    is_clock = rows.times is not None and np.nanmax(rows.times) <= _DAY
    if is_clock and 0 < 3 * leaps.sum() < len(steps) and (abs(steps[leaps]) > _DAY / 2).all():
        raise InputError(
            f"{rows.place(int(later[leaps].min()))}: the times of day pass midnight here, so they "
            "cannot be put in order. Write each with its date, or give --time-column DATE,TIME."
        )


def arranged(
    rows: Table,
    agents: Ints,
    size: int,
    timeline: Timeline | None,
    columns: Columns,
    notes: list[str],
) -> Readings:
    """Of `size` agents, each with its rows in order. They are not yet `on_timeline`."""
    steps = None if timeline is None or rows.times is None else timeline.iterations(rows.times)
    whole = np.asarray(np.isfinite(rows.numbers).all(axis=1))
    gaps = np.flatnonzero(~whole)
    _note_infinite(rows, gaps[np.isinf(rows.numbers[gaps]).any(axis=1)], notes)
    return replace(dealt(agents, size, steps, rows.numbers, whole, columns.intercept), notes=notes)


def _note_infinite(rows: Table, infinite: NDArray[np.int64], notes: list[str]) -> None:
    if len(infinite):
        notes.append(
            f"Treated {counted(len(infinite), 'sample')} with an infinite value as missing; "
            f"the first is at {rows.place(infinite[rows.lines[infinite].argmin()])}."
        )


def on_timeline(readings: Readings, timeline: Timeline | None, columns: Columns) -> Readings:
    """With its times, and with the mean of an agent's samples that share an iteration."""
    if timeline is None:
        return readings
    if columns.every is not None:
        readings = _averaged(readings)
    times = timeline.times
    return replace(readings, length=len(times), times=times, time_kind=timeline.kind)


def _averaged(readings: Readings) -> Readings:
    iteration = readings.iteration
    is_first = np.ones(len(iteration) + 1, bool)
    is_first[1:-1] = iteration[1:] != iteration[:-1]
    is_first[readings.start] = True
    if is_first.all():
        return readings
    edges = np.flatnonzero(is_first)
    values = np.add.reduceat(readings.values, edges[:-1], axis=0)
    values /= np.diff(edges)[:, None]
    start = np.searchsorted(edges, readings.start)
    return replace(readings, start=start, iteration=iteration[edges[:-1]], values=values)
