"""Where a run's results go."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dm_mpi.errors import InputError
from dm_mpi.options.option import Group, Path, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

_RECORDABLE = ("psi", "phi", "w", "agreement", "position")


def _recordable(name: str) -> None:
    if name not in _RECORDABLE:
        raise InputError(f"--record cannot keep {name!r}. Choose from {','.join(_RECORDABLE)}.")


@group
class OutputOptions(Group):
    _title = "output"

    # fmt: off
    out: Path | None = option(None, "path", "DIR",
        "the run's folder (default: a new one under runs/)", stored=False)
    overwrite: bool = option(False, "switch", "", "replace an earlier run in --out", stored=False)
    json: bool = option(False, "switch", "", "print summary.json alone", stored=False)
    no_report: bool = option(False, "switch", "", "do not write report.html", stored=False)
    quiet: bool = option(False, "switch", "", "print nothing but errors", stored=False)
    record: str | Sequence[str] = option((), "columns", "psi,w",
        f"keep whole trajectories, in trajectories.npz: any of {', '.join(_RECORDABLE)}",
        check=_recordable)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if "position" in s.record and not s.mobile:
            yield "--record position is for agents that move. Add --mobile."
        if s.record and s.trials:
            yield "--record keeps one run. Give --trial K instead of --trials."
