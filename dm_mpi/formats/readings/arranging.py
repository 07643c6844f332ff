"""From rows in any order to each agent's samples by iteration."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.numerals import Notation
from dm_mpi.formats.tables.rows import folded
from dm_mpi.formats.tables.table import Table
from dm_mpi.formats.text import counted, listed, shown
from dm_mpi.world.samples import Readings


def match_names(rows: Table, names: Sequence[str], notes: list[str]) -> NDArray[np.int32]:
    """Each row's agent, or -1 if the graph has none of that name."""
    texts, codes = rows.labels[0]
    exact = {name: agent for agent, name in enumerate(names)}
    agents = np.array([exact.get(text, -1) for text in texts], np.int32)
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
    rows: Table, agents: NDArray[np.int32], names: Sequence[str], notes: list[str]
) -> NDArray[np.int64]:
    """The rows that have an agent, and a time if there are times, by agent and iteration."""
    kept = agents >= 0
    if rows.times is not None and (untimed := kept & np.isnan(rows.times)).any():
        kept &= ~untimed
        notes.append(
            f"Left out {counted(int(untimed.sum()), 'row')} without a time; the first is at "
            f"{rows.place(int(np.argmax(untimed)))}."
        )
    order = np.flatnonzero(kept)
    # NumPy sorts 16-bit keys by radix, in linear time.
    for shift in range(0, len(names).bit_length(), 16):
        order = order[np.argsort((agents[order] >> shift).astype(np.uint16), kind="stable")]
    if rows.times is None:
        return order
    same_agent = np.diff(agents[order]) == 0
    if (same_agent & (np.diff(rows.times[order]) < 0)).any():
        order = order[np.lexsort((rows.times[order], agents[order]))]
    repeated = np.flatnonzero(same_agent & (np.diff(rows.times[order]) == 0))
    if len(repeated):
        at = repeated[np.argmin(order[repeated + 1])]
        first, second = order[at], order[at + 1]
        raise InputError(
            f"{rows.place(second)}: agent {shown(names[agents[second]])} already has this time, "
            f"at {rows.place(first)}. Remove one row, or write times in full: with their seconds, "
            "and with their offset where clocks go back."
        )
    return order


def arranged(
    rows: Table,
    order: NDArray[np.int64],
    counts: NDArray[np.int64],
    timeline: NDArray[np.float64] | None,
    intercept: bool,
    notes: list[str],
) -> Readings:
    """The readings in `rows[order]`, of which agent k has the next `counts[k]`."""
    start = np.concatenate(([0], np.cumsum(counts)))
    if timeline is None or rows.times is None:
        iteration = np.arange(1, len(order) + 1) - np.repeat(start[:-1], counts)
        length = int(counts.max(initial=0))
    else:
        iteration = np.searchsorted(timeline, rows.times[order]) + 1
        length = len(timeline)
    if not (finite := np.isfinite(rows.numbers)).all():
        whole = np.asarray(finite.all(axis=1))[order]
        gaps = np.flatnonzero(~whole)
        infinite = order[gaps][np.isinf(rows.numbers[order[gaps]]).any(axis=1)]
        if len(infinite):
            notes.append(
                f"Treated {counted(len(infinite), 'sample')} with an infinite value as missing; "
                f"the first is at {rows.place(int(infinite.min()))}."
            )
        start -= np.searchsorted(gaps, start)
        order, iteration = order[whole], iteration[whole]
    values = rows.numbers.take(order, axis=0)
    if intercept:
        values = np.column_stack((values, np.ones(len(values))))
    return Readings(start, iteration, values, length, notes)
