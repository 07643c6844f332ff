"""The Python interface: `decide` and `check` with their `Result`, and `sweep`."""

from __future__ import annotations

from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import Finished
from dm_mpi.engine.execute import execute
from dm_mpi.errors import InputError
from dm_mpi.formats.folder import plain
from dm_mpi.formats.record import AGENT_REFERENCES, ESTIMATES
from dm_mpi.formats.record_spells import dissent_of
from dm_mpi.options.check import with_check_defaults
from dm_mpi.scenario import OPTIONS, Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from dm_mpi.experiments.result import SweepResult


def decide(scenario: Scenario, comm: Any = None) -> Result:
    """Run a scenario: in this process alone, or over the ranks of an mpi4py communicator.

    With `comm` it is collective. Rank 0's scenario is run, and every rank gets the result.
    Files are written only if the scenario has `out` or `resume`.
    """
    return _decide(scenario, comm, guesses=False)


def check(readings: Any, comm: Any = None, **settings: Any) -> Result:
    """Find the sensors that differ from the rest, in a data frame or a file of readings.

    This is `decide` with the defaults of `dm-mpi check`. `settings` are fields of `Scenario`.
    """
    return _decide(Scenario(**with_check_defaults(settings | {"data": readings})), comm, True)


def sweep(scenario: Scenario, comm: Any = None, **values: Any) -> SweepResult:
    """Run the same trials, 100 unless the scenario says, under every combination of `values`.

    Each is a field of `Scenario` or a rule's parameter, with a list of values, or a dictionary
    from labels to values. `comm`, `out` and `resume` are as in `decide`.
    """
    from dm_mpi.cli.progress import Bar
    from dm_mpi.experiments.combinations import fixed_and_varied
    from dm_mpi.experiments.sweep_folder import run_sweep

    own_objects(scenario, "sweep")
    fixed, varied = fixed_and_varied(values)
    settings = {name: getattr(scenario, name) for name in OPTIONS} | fixed
    with _joined(comm, scenario) as ranks, closing(Bar("trials", not settings["quiet"])) as bar:
        return ranks.broadcast(run_sweep(settings, varied, ranks, lambda: False, bar))


def _joined(comm: Any, scenario: Scenario) -> AbstractContextManager[Communicator]:
    if comm is None:
        return nullcontext(Communicator())
    from dm_mpi.comm.mpi_communicator import communicator_on

    return communicator_on(comm, scenario.timeout)


def _decide(scenario: Scenario, comm: Any, guesses: bool) -> Result:
    objects = own_objects(scenario, "decide")
    with _joined(comm, scenario) as ranks:
        finished = execute(lambda: scenario, ranks, guesses=guesses, **objects)
        return Result(ranks.broadcast(finished))


def own_objects(scenario: Scenario, caller: str) -> dict[str, Any]:
    """What this rank's scenario holds that the root's cannot bring to it."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"{caller}() takes a Scenario, as in {caller}(Scenario(rule='plurality'))."
        )
    objects = {"rule": scenario.rule, "samples": scenario.samples}
    return {name: value for name, value in objects.items() if not isinstance(value, str)}


class Result:
    """What a run found. Arrays have a row for each agent, in agent order."""

    def __init__(self, finished: Finished) -> None:
        self._record = record = finished.record
        self.summary: dict[str, Any] = plain(record.summary)
        """The contents of summary.json."""
        self.folder: Path | None = finished.folder
        self.psi: Floats = record.agents["psi"]
        self.phi: Floats = record.agents["phi"]
        self.w: Floats = record.agents["w"]
        self.agreed: bool = self.summary["agreed"]
        self.agreed_at: int | None = self.summary["agreed_at"]
        self.decision: Floats | None = np.array(self.summary["decision"]) if self.agreed else None
        self.dissenters: list[str] = self.summary["dissenters"]
        self.trajectories: dict[str, Floats] = record.trajectories
        """The fields in `Scenario.record`, by iteration and agent."""

    @property
    def names(self) -> list[str]:
        return list(self._record.names)

    @property
    def table(self) -> DataFrame:
        """The columns of agents.csv."""
        names, columns = self.names, dict[str, Any](agent=self.names)
        for key, values in self._record.agents.items():
            if key in ESTIMATES:
                columns |= {f"{key}_{m + 1}": column for m, column in enumerate(values.T)}
            elif key in AGENT_REFERENCES:
                columns[key] = [names[k] if k >= 0 else None for k in values]
            else:
                columns[key] = values
        if self._record.labels:
            columns.setdefault("label", list(self._record.labels))
        return _frame(columns)

    @property
    def history(self) -> DataFrame:
        """The columns of history.csv."""
        return _frame(self._record.history)

    @property
    def dissent(self) -> DataFrame:
        """The columns of dissent.csv: a row for each spell of dissent in a run on readings."""
        return _frame(dissent_of(self._record))

    @property
    def trials(self) -> DataFrame:
        """The columns of trials.csv: a row for each of `Scenario.trials`."""
        return _frame(self._record.trials)

    def figures(self) -> dict[str, Figure]:
        """Matplotlib figures of the run, by name."""
        from dm_mpi.report.figures import figures

        return figures(self._record)

    def __repr__(self) -> str:
        from dm_mpi.report.verdict import verdict

        return "\n".join(verdict(self.summary))

    def _repr_html_(self) -> str:
        """In a notebook: the verdict and the figures."""
        import base64
        import html
        import io

        pieces = [f"<pre>{html.escape(repr(self))}</pre>"]
        for name, figure in self.figures().items():
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=110)
            source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
            pieces.append(f'<img alt="{name}" src="{source}">')
        return "\n".join(pieces)


def _frame(columns: dict[str, Any]) -> DataFrame:
    from pandas import DataFrame

    return DataFrame(columns)
