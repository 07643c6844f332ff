"""What a sweep found, as tables and figures."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi.arrays import Arrays
from dm_mpi.experiments import tables
from dm_mpi.experiments.combinations import Labels
from dm_mpi.experiments.measures import as_columns, measured
from dm_mpi.experiments.tally import Tally
from dm_mpi.experiments.writing import write_figure
from dm_mpi.formats.csv_out import write_columns
from dm_mpi.formats.folder import plain
from dm_mpi.formats.record import CURVES, SWEEP_TABLE, TRIALS
from dm_mpi.formats.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class SweepResult:
    """Each table begins with a column for each varied name."""

    def __init__(
        self, labels: list[Labels], tallies: list[Tally], notes: list[str], folder: Path | None
    ) -> None:
        self._labels, self._trials = labels, [tally.table() for tally in tallies]
        self._curves = [tally.curves() for tally in tallies]
        self._rows = [measured(trials) for trials in self._trials]
        self.folder = folder
        self.notes = list(dict.fromkeys([*notes, *(n for t in tallies for n in t.problem.notes)]))
        if diverged := sum(row["diverged"] for row in self._rows):
            self.notes.append(
                f"{counted(diverged, 'trial')} diverged. They count as failed, and have no part in "
                "the mean MSD, its curves or the bytes."
            )

    @property
    def table(self) -> DataFrame:
        """The columns of sweep.csv: a row for each combination."""
        return _frame(self._summary())

    @property
    def trials(self) -> DataFrame:
        """The columns of trials.csv: a row for each trial of each combination."""
        return _frame(_stacked(self._labels, self._trials))

    @property
    def curves(self) -> DataFrame:
        """The columns of curves.csv: means over the trials, by combination and iteration."""
        return _frame(_stacked(self._labels, self._curves))

    def figures(self) -> dict[str, Figure]:
        """Matplotlib figures, by name: success, error and curves."""
        from dm_mpi.experiments.sweep_figures import figures

        return figures(self._labels, self._rows, self._curves)

    def __repr__(self) -> str:
        return "\n".join([tables.sweep(self._labels, self._rows), *self.notes]).rstrip()

    def _summary(self) -> dict[str, Any]:
        return _beside(as_columns(self._labels), as_columns(self._rows))

    def _json(self) -> str:
        columns = plain(self._summary())
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return json.dumps(rows, indent=2) + "\n"

    def _write(self, folder: Path, draws: bool) -> None:
        """The table comes last, so it marks a complete folder."""
        write_columns(folder / TRIALS, _stacked(self._labels, self._trials))
        write_columns(folder / CURVES, _stacked(self._labels, self._curves))
        for name, figure in self.figures().items() if draws else ():
            write_figure(folder / name, figure)
        write_columns(folder / SWEEP_TABLE, self._summary())


def _stacked(labels: Sequence[Labels], parts: Sequence[Arrays]) -> dict[str, Any]:
    lengths = [len(next(iter(part.values()), ())) for part in parts]
    varied = {
        name: np.repeat(np.array(values, object), lengths).tolist()
        for name, values in as_columns(labels).items()
    }
    names = dict.fromkeys(name for part in sorted(parts, key=len, reverse=True) for name in part)
    columns = {
        name: np.concatenate(
            [p.get(name, np.full(n, np.nan)) for p, n in zip(parts, lengths, strict=True) if n]
        )
        for name in names
    }
    return _beside(varied, columns)


def _beside(varied: Mapping[str, Any], measures: Mapping[str, Any]) -> dict[str, Any]:
    """A varied name keeps its column. A measure of that name, such as `iterations`, gives way."""
    renamed = {f"measured_{n}" if n in varied else n: values for n, values in measures.items()}
    renamed.pop("measured_trials", None)
    return {**varied, **renamed}


def _frame(columns: dict[str, Any]) -> DataFrame:
    from pandas import DataFrame

    return DataFrame(columns)
