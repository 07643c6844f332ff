"""Judge a finished trial, on the root."""

from __future__ import annotations

from typing import Any

import numpy as np

from dm_mpi.agents import draws
from dm_mpi.agents.table import Floats
from dm_mpi.engine.gathering import Final
from dm_mpi.engine.overview import Overview
from dm_mpi.report import judging
from dm_mpi.report.log import Log
from dm_mpi.world import models


class Outcome:
    """Only the agents that are `judged` count: with failures, the survivors' largest part."""

    def __init__(self, overview: Overview, final: Final, log: Log, ended: str) -> None:
        brief, agents, now = overview.brief, final.agents, log.iteration
        beta, anchor = brief.settings.beta, brief.settings.anchor
        self.overview, self.final, self.log, self.ended = overview, final, log, ended
        self.judged = overview.judged_until > now
        self.judged[overview.lost] = False
        self.has_data = self.judged & (agents["samples"] > 0)
        w = agents["w"][self.judged]
        self.decision = judging.decision(agents["agreement"][self.judged], w, beta)
        self.agreed_at = None if self.decision is None else log.agreed_at

        self.truth: judging.Truth | None = None
        if brief.models and len(w):
            self.keys = draws.keys(brief.scenario.seed, overview.trial, np.arange(brief.size))
            self.observed = models.assignment(self.keys, brief.models, brief.has_changed(now))
            (self.models,) = self.models_after([now], brief.settings.dim)
            wanted = None if anchor is None else int(self.observed[anchor])
            observed = self.observed[self.judged]
            self.truth = judging.against_truth(w, observed, self.models, beta, wanted)
            self.msd_db = judging.decibels(log.recent[:, log.columns.index("msd_w")].mean())

    def models_after(self, iterations: list[int], dim: int) -> list[Floats]:
        brief, trial, number = self.overview.brief, self.overview.trial, self.overview.model_set
        return list(brief.true_models(trial, number, range(dim), iterations))

    @property
    def failed(self) -> Any:
        return self.overview.fails_at <= self.log.iteration

    def as_trial(self) -> dict[str, float]:
        """A row of trials.csv."""
        truth, settled_at = self.truth, self.log.settled_at
        return {
            "trial": self.overview.trial,
            "agreed": self.decision is not None,
            "correct": bool(truth and truth.correct),
            "plurality": bool(truth and truth.plurality),
            "agreed_at": self.agreed_at or np.nan,
            "settled_at": settled_at if settled_at <= self.log.iteration else np.nan,
            "msd_db": self.msd_db if truth else np.nan,
            "iterations": self.log.iteration,
        }
