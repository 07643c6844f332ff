"""Where a run's results go."""

from __future__ import annotations

from dataclasses import dataclass

from dm_mpi.options.option import Group, Path, option


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Group):
    _title = "output"

    # fmt: off
    out: Path | None = option(None, "path", "DIR",
        "the run's folder (default: a new one under runs/)", stored=False)
    overwrite: bool = option(False, "switch", "", "replace an earlier run in --out", stored=False)
    json: bool = option(False, "switch", "", "print summary.json alone", stored=False)
    no_report: bool = option(False, "switch", "", "do not write report.html", stored=False)
    quiet: bool = option(False, "switch", "", "print nothing but errors", stored=False)
    # fmt: on
