"""Write a part's figures and tables from the records of its studies."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from dm_mpi.experiments import plots, tables
from dm_mpi.experiments.measures import as_columns, measured
from dm_mpi.experiments.plan import PAPER_SUCCESS, PARTS, Study
from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.folder import write_columns
from dm_mpi.formats.record import Record
from dm_mpi.report import figures

_OF_A_RUN = {
    "profile": (figures.profile_figure, figures.profile_numbers),
    "network": (figures.network_figure, figures.network_numbers),
    "manoeuvre": (figures.manoeuvre_figure, figures.manoeuvre_numbers),
    "msd": (figures.msd_figure, figures.msd_numbers),
}
_OF_THE_RULES = {
    "comparison": (plots.comparison_figure, tables.comparison),
    "loss": (plots.loss_figure, tables.loss),
}


def write_part(folder: Path, part: str, studies: list[Study], records: list[Record]) -> str:
    """Returns what is worth printing."""
    rows = list(map(measured, studies, records))
    if part == "table":
        beside = [{"models": r["models"], "paper": PAPER_SUCCESS[r["models"]]} | r for r in rows]
        write_columns(folder / "table1.csv", as_columns(beside))
        _write_text(folder / "table1.md", text := tables.table_1(rows))
        return f"\n{text}\n"
    if part in _OF_THE_RULES:
        plot, tabulate = _OF_THE_RULES[part]
        _write_figure(folder / part, plot(rows), as_columns(rows))
        _write_text(folder / f"{part}.md", tabulate(rows))
        return ""
    for name in PARTS[part].figures:
        kind = name.removeprefix(f"{part}_")
        draw, numbers = _OF_A_RUN[kind]
        record = records[-1 if kind == "network" else 0]
        _write_figure(folder / name, draw(record), numbers(record))
    write_columns(folder / f"{part}_success.csv", as_columns(rows[:1]))
    return f"      {tables.success(rows[0])}"


def _write_figure(stem: Path, figure: Figure, numbers: Mapping[str, Any]) -> None:
    write_columns(stem.with_suffix(".csv"), numbers)
    with replacing(stem.with_suffix(".png")) as temporary:
        figure.savefig(temporary)
    with replacing(stem.with_suffix(".pdf")) as temporary:
        figure.savefig(temporary, metadata={"CreationDate": None})  # so that equal runs are equal


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
