"""What is kept of a scenario's trials: a row for each, and the mean curves."""

from __future__ import annotations

import numpy as np

from dm_mpi.arrays import Arrays
from dm_mpi.engine.problem import Problem
from dm_mpi.engine.trials import Totals, Trial
from dm_mpi.experiments.measures import RATES
from dm_mpi.formats.checkpoint import Checkpoint, prefixed
from dm_mpi.metrics.history import History
from dm_mpi.metrics.results import history_columns

_ERRORS = {"msd_db": "msd_w", "msd_own_db": "msd_own", "msd_d_db": "msd_d"}


class Tally:
    def __init__(self, problem: Problem) -> None:
        config, readings = problem.config, problem.readings
        self.problem, self.count, self.done = problem, config.scenario.trials or 1, 0
        self.length = config.scenario.iterations or (readings.length if readings else 1)
        self.seconds: float | None = None
        """That a trial took lately."""
        self.adding = False
        """Left set if Ctrl-C came in the middle, which spoils the sums."""
        self._totals = Totals(self.length)
        self._columns = History(config.settings.dim, config.scenario.models or 0, 0, 0, 0).columns
        self._kept = [name for name in self._columns if not name.startswith("w_")]

    def narrowed(self, trial: Trial) -> Trial:
        """Without the columns of its history that no sweep shows."""
        if trial.failure:
            nothing = dict.fromkeys((*RATES, "iterations"), 0)
            return trial._replace(row=trial.row | nothing | {"diverged": 1})
        places = [self._columns.index(name) for name in self._kept]
        return Trial(trial.row | {"diverged": 0}, trial.history[:, places])

    def add(self, narrowed: Trial) -> None:
        self.adding = True
        self._totals.add(narrowed)
        self.done, self.adding = self.done + 1, False

    def table(self) -> Arrays:
        """As trials.csv. Readings have no true model, so nothing is correct or not."""
        table = self._totals.table()
        table["diverged"] = table.pop("diverged").astype(np.int64)
        if not self.problem.config.settings.simulated:
            table = {name: table[name] for name in table if name not in ("correct", "plurality")}
        return table

    def history(self) -> Arrays:
        """As history.csv: means over the trials that did not diverge. There must be one."""
        return history_columns(self._kept, self._totals.mean_history())

    def curves(self) -> Arrays:
        if self.table()["diverged"].all():
            return {}
        means = self.history()
        with np.errstate(divide="ignore"):
            errors = {name: 10 * np.log10(means[n]) for name, n in _ERRORS.items() if n in means}
        return {"iteration": means["iteration"], "agreement": means["agreement"]} | errors

    def stored(self) -> Arrays:
        return self._totals.stored() | prefixed("trials", self._totals.table())

    def restore(self, arrays: Arrays) -> None:
        table = Checkpoint(0, {}, arrays).under("trials")
        self._totals.restore(arrays, table)
        self.done = len(table.get("trial", ()))
