"""Long exports that mix quantities: picking one with --where, and never pooling them in silence."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.headings import (
    Holds,
    holds,
    names_a_quantity,
    names_a_remark,
    names_a_unit,
)
from dm_mpi.formats.tables.numerals import Notation, is_missing
from dm_mpi.formats.tables.rows import folded
from dm_mpi.formats.tables.table import Labels, Table
from dm_mpi.formats.text import listed, shown

_MOST_KINDS = 20
"""A column with more values than this in its first rows holds names or remarks."""


class NoRows(InputError):
    """--where has left no row."""


def matching(column: Labels, allowed: Sequence[str]) -> NDArray[np.bool_]:
    """The rows with an `allowed` value; failing that, in another case or spelling of the number."""

    def loosely(text: str) -> object:
        number = Notation().read(text)
        return folded(text) if number is None or np.isnan(number) else number

    inexact = {loosely(value) for value in allowed if value not in column.texts}
    return column.holds([*allowed, *(t for t in column.texts if inexact and loosely(t) in inexact)])


def may_tell_quantities(heading: str, sample: Sequence[str]) -> bool:
    is_few = len(set(sample)) <= _MOST_KINDS
    if names_a_quantity(heading):
        return is_few or holds(sample, Notation()) is Holds.TEXT
    return is_few and not names_a_remark(heading) and holds(sample, Notation()) is Holds.TEXT


def check_pooling(
    table: Table, kinds: Mapping[str, Labels], chosen: Sequence[str], where: str
) -> list[str]:
    """Refuse rows that are plainly of several quantities, and note those that may be.

    `kinds` are the columns that might tell; --where has `chosen` some of them.
    """
    notes = []
    agents = table.labels[0].codes if table.labels else np.zeros(len(table), np.int32)
    for name in sorted(kinds, key=names_a_unit):
        texts, codes = kinds[name]
        counts = np.bincount(codes, minlength=len(texts)) * ~np.array(list(map(is_missing, texts)))
        if np.count_nonzero(counts) < 2 or name in chosen:
            continue
        values = [texts[at] for at in np.argsort(-counts, kind="stable") if counts[at]]
        choice = f"{name}={values[0]}"
        cure = f"--where {choice if choice.replace('=', '').isidentifier() else repr(choice)}"
        cause = f"differ in {shown(name)}: {listed(values, 6)}."
        filled = counts[codes] > 0
        usual = np.zeros(agents.max() + 1, np.int32)
        usual[agents[filled]] = codes[filled]
        mixed = filled & (usual[agents] != codes)
        if not mixed.any():
            if names_a_quantity(name):
                notes.append(
                    f"The agents' rows {cause} To compare like with like, give, say, {cure}."
                )
        elif (names_a_quantity(name) and not chosen) or _share_times(table, agents, codes, mixed):
            raise InputError(
                f"{where}: an agent's rows {cause} They would be pooled. Pick one, as in {cure}."
            )
        elif names_a_quantity(name) or 5 * np.sort(counts)[-2] > counts.max():
            notes.append(
                f"Rows {cause} They were pooled; if they are other quantities, give {cure}."
            )
    return notes


def _share_times(
    table: Table, agents: NDArray[np.int32], codes: NDArray[np.int32], mixed: NDArray[np.bool_]
) -> bool:
    """Whether one agent that has rows of two kinds has both at one time."""
    if table.times is None:
        return False
    row = int(mixed.argmax())
    own, alike = agents == agents[row], codes == codes[row]
    return bool(np.isin(table.times[own & alike], table.times[own & ~alike]).mean() > 0.5)
