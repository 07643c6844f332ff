"""Write figures and tables.

Matplotlib is slow to load, and every rank imports this module, so it is loaded only to draw.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from dm_mpi.experiments import tables
from dm_mpi.experiments.measures import RATES, Row, as_columns, share
from dm_mpi.experiments.plan import PAPER_SUCCESS, PARTS
from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.csv_out import write_columns
from dm_mpi.formats.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = ("settled", "median_settled_at", "median_msd_db", "mean_msd_db", "bytes_per_agent")
_TEXTS = {"comparison": tables.comparison, "loss": tables.loss}


def write_figure(stem: Path, figure: Figure) -> None:
    with replacing(stem.with_suffix(".png")) as temporary:
        figure.savefig(temporary)
    figure.set_layout_engine("none")  # the PDF keeps this layout, which is slow to find
    with replacing(stem.with_suffix(".pdf")) as temporary:
        figure.savefig(temporary, metadata={"CreationDate": None})  # so that equal runs are equal


def write_rates(folder: Path, part: str, rows: list[Row]) -> str:
    """A part's table of rates, with its figure or its text. Returns what is worth printing."""
    if PARTS[part].pictures is not None:
        _write_rows(folder / f"{part}_success.csv", rows)
        return f"      {tables.success(rows[0])}"
    if part == "table":
        rows = [{"models": r["models"], "paper": PAPER_SUCCESS[r["models"]]} | r for r in rows]
        _write_rows(folder / "table1.csv", rows)
        _write_text(folder / "table1.md", text := tables.table_1(rows))
        return f"\n{text}\n"
    from dm_mpi.experiments import plots

    _write_rows(folder / f"{part}.csv", rows)
    write_figure(folder / part, plots.FIGURES[part](rows))
    for name in PARTS[part].tables:
        _write_text(folder / name, _TEXTS[part](rows))
    return ""


def write_pictures(folder: Path, part: str, one_run: Record, means: Record) -> None:
    from dm_mpi.report import figures

    kinds: dict[str, tuple[Record, Any, Any]] = {
        "profile": (one_run, figures.profile_numbers, figures.profile_figure),
        "network": (one_run, figures.network_numbers, figures.network_figure),
        "manoeuvre": (one_run, figures.manoeuvre_numbers, figures.manoeuvre_figure),
        "msd": (means, figures.msd_numbers, figures.msd_figure),
    }
    for name in PARTS[part].figures:
        record, numbers, figure = kinds[name.removeprefix(f"{part}_")]
        write_columns(folder / f"{name}.csv", numbers(record))
        write_figure(folder / name, figure(record))


def _write_rows(path: Path, rows: list[Row]) -> None:
    """Unlike sweep.csv, these tables have shares. A row's settings come before its `trials`."""
    names = [*rows[0]][: [*rows[0]].index("trials") + 1]
    names += [rate + end for rate in RATES for end in ("", "_low", "_high")]
    columns = as_columns(rows) | {"mean_msd_db": [row["msd_db"] for row in rows]}
    columns |= {name: [share(row, name) for row in rows] for name in (*RATES, "settled")}
    write_columns(path, {name: columns[name] for name in (*names, *_MEASURES, "command")})


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
