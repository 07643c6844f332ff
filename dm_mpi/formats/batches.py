"""Parsed rows on their way to becoming Readings."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.formats.dates import Kind
from dm_mpi.formats.header import Columns
from dm_mpi.formats.times import TimeColumn


class Labels(NamedTuple):
    """A column of text that repeats: row i holds texts[codes[i]]."""

    texts: list[str]
    codes: NDArray[np.int32]


def labels_of(cells: Iterable[str]) -> Labels:
    known: dict[str, int] = {}
    codes = _coded(cells, known)
    return Labels(list(known), codes)


def _coded(cells: Iterable[str], known: dict[str, int]) -> NDArray[np.int32]:
    return np.array([known.setdefault(cell, len(known)) for cell in cells], np.int32)


@dataclass(frozen=True)
class Batch:
    values: NDArray[np.float64]
    lines: NDArray[np.int64]
    agents: Labels | None
    times: Labels | None


@dataclass(frozen=True)
class Rows:
    """All the rows of one source, in its order."""

    values: NDArray[np.float64]
    """(R, 1 + M), without the intercept."""
    lines: NDArray[np.int64]
    source: str
    """What goes before a line's number in a message."""
    agents: Labels
    times: NDArray[np.float64] | None = None
    time_kind: Kind | None = None

    def place(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"

    @staticmethod
    def joined(batches: Iterable[Batch], source: str, columns: Columns, times: TimeColumn) -> Rows:
        values = [np.empty((0, 1 + len(columns.regressors)))]
        lines, codes = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
        known: dict[str, int] = {}
        for batch in batches:
            values.append(batch.values)
            lines.append(batch.lines)
            if batch.agents is not None:
                codes.append(_coded(batch.agents.texts, known)[batch.agents.codes])
            if batch.times is not None:
                times.add(*batch.times, lambda row: f"{source} {lines[-1][row]}")
        agents = Labels(list(known), np.concatenate(codes))
        settled = times.settle() if columns.time is not None else None
        return Rows(_drained(values), np.concatenate(lines), source, agents, settled, times.kind)


def _drained(parts: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Concatenate, freeing each part as it is copied."""
    end = sum(map(len, parts))
    whole = np.empty((end, parts[0].shape[1]))
    while parts:
        part = parts.pop()
        whole[end - len(part) : end] = part
        end -= len(part)
    return whole
