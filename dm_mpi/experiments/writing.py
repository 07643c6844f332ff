"""Write a part's figures and tables from the records of its studies.

Matplotlib is slow to load, and every rank imports this module, so it is loaded only to draw.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dm_mpi.experiments import tables
from dm_mpi.experiments.measures import Row, as_columns, measured
from dm_mpi.experiments.plan import PAPER_SUCCESS, PARTS, Study
from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.folder import write_columns
from dm_mpi.formats.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_part(folder: Path, part: str, studies: list[Study], records: list[Record]) -> str:
    """Returns what is worth printing."""
    rows = list(map(measured, studies, records))
    if part == "table":
        beside = [{"models": r["models"], "paper": PAPER_SUCCESS[r["models"]]} | r for r in rows]
        write_columns(folder / "table1.csv", as_columns(beside))
        _write_text(folder / "table1.md", text := tables.table_1(rows))
        return f"\n{text}\n"
    if part in ("comparison", "loss"):
        _write_rules_side_by_side(folder, part, rows)
        return ""
    _write_figures_of_a_run(folder, part, records)
    write_columns(folder / f"{part}_success.csv", as_columns(rows[:1]))
    return f"      {tables.success(rows[0])}"


def _write_rules_side_by_side(folder: Path, part: str, rows: list[Row]) -> None:
    from dm_mpi.experiments import plots

    plot, tabulate = {
        "comparison": (plots.comparison_figure, tables.comparison),
        "loss": (plots.loss_figure, tables.loss),
    }[part]
    _write_figure(folder / part, plot(rows), as_columns(rows))
    _write_text(folder / f"{part}.md", tabulate(rows))


def _write_figures_of_a_run(folder: Path, part: str, records: list[Record]) -> None:
    from dm_mpi.report import figures

    first, last = records[0], records[-1]
    for name in PARTS[part].figures:
        draw, numbers, record = {
            "profile": (figures.profile_figure, figures.profile_numbers, first),
            "network": (figures.network_figure, figures.network_numbers, last),
            "manoeuvre": (figures.manoeuvre_figure, figures.manoeuvre_numbers, first),
            "msd": (figures.msd_figure, figures.msd_numbers, first),
        }[name.removeprefix(f"{part}_")]
        _write_figure(folder / name, draw(record), numbers(record))


def _write_figure(stem: Path, figure: Figure, numbers: Mapping[str, Any]) -> None:
    write_columns(stem.with_suffix(".csv"), numbers)
    with replacing(stem.with_suffix(".png")) as temporary:
        figure.savefig(temporary)
    figure.set_layout_engine("none")  # the PDF keeps this layout, which is slow to find
    with replacing(stem.with_suffix(".pdf")) as temporary:
        figure.savefig(temporary, metadata={"CreationDate": None})  # so that equal runs are equal


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
