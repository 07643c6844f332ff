"""What each part of a reproduction runs, and which files it makes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dm_mpi.options.option import flag
from dm_mpi.scenario import Scenario

TABLE_TRIALS, USUAL_TRIALS = 400, 100
PAPER_SUCCESS = {2: 0.99, 3: 0.98, 4: 0.99, 5: 0.99}
"""Table 1 of the paper, by C."""

RULES: dict[str, dict[str, Any]] = {
    "majority": {},
    "majority, psi test": {"cluster_test": "psi"},
    "anchor": {"rule": "anchor", "anchor": "10"},
    "plurality": {"rule": "plurality"},
    "atc": {"rule": "atc"},
    "alone": {"rule": "alone"},
}
USUAL_MODELS, USUAL_AGENTS = 3, 80
_CLOSE_MODELS = {"separation": 0.57, "iterations": 2000}
"""Just over 2√β apart, so that no point is within √β of two models."""
_MODEL_COUNTS = (2, USUAL_MODELS, 5, 8)
_SHARE_OF_TRIALS = {20: 1.0, USUAL_AGENTS: 1.0, 250: 0.4, 800: 0.2}
"""By N, since a trial's cost grows with it."""
_LOSSES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9)


class Study(NamedTuple):
    """Trials 0 onwards of one scenario. Trial k has the same world under every rule."""

    label: str
    scenario: Scenario
    command: str
    """Runs the same by itself."""


class Part(NamedTuple):
    purpose: str
    studies: Callable[[int | None, int], Iterator[Study]]
    """From --trials and --seed."""
    figures: tuple[str, ...]
    """Each comes as PNG, PDF and CSV."""
    tables: tuple[str, ...] = ()

    @property
    def files(self) -> list[str]:
        forms = [f"{name}.{form}" for name in self.figures for form in ("png", "pdf", "csv")]
        return [*forms, *self.tables]


def _study(label: str, trials: int, seed: int, **settings: Any) -> Study:
    settings |= {"trials": trials, "seed": seed}
    words = (flag(name) + ("" if v is True else f" {v}") for name, v in settings.items())
    return Study(label, Scenario(**settings), " ".join(["dm-mpi run", *words]))


def _table(trials: int | None, seed: int) -> Iterator[Study]:
    for models in PAPER_SUCCESS:
        yield _study("majority", trials or TABLE_TRIALS, seed, models=models)


def _static(trials: int | None, seed: int) -> Iterator[Study]:
    yield _study("majority", trials or USUAL_TRIALS, seed)


def _anchor(trials: int | None, seed: int) -> Iterator[Study]:
    settings = RULES["anchor"] | {"models": 4}
    yield _study("anchor", trials or USUAL_TRIALS, seed, **settings, change_at=600, iterations=1200)
    # The picture is of a run without the change, so that its two panels show one assignment.
    yield _study("anchor", 1, seed, **settings)


def _mobile(trials: int | None, seed: int) -> Iterator[Study]:
    yield _study("majority", trials or USUAL_TRIALS, seed, mobile=True)


def _every_rule(trials: int, seed: int, **settings: Any) -> Iterator[Study]:
    for label, rule in RULES.items():
        yield _study(label, trials, seed, **rule, **_CLOSE_MODELS, **settings)


def _comparison(trials: int | None, seed: int) -> Iterator[Study]:
    cells = [(models, USUAL_AGENTS) for models in _MODEL_COUNTS]
    cells += [(USUAL_MODELS, agents) for agents in _SHARE_OF_TRIALS if agents != USUAL_AGENTS]
    for models, agents in cells:
        count = math.ceil(_SHARE_OF_TRIALS[agents] * (trials or USUAL_TRIALS))
        yield from _every_rule(count, seed, models=models, agents=agents)


def _loss(trials: int | None, seed: int) -> Iterator[Study]:
    usual = {"models": USUAL_MODELS, "agents": USUAL_AGENTS}
    for loss in _LOSSES:
        yield from _every_rule(trials or USUAL_TRIALS, seed, **usual, link_loss=loss)


PARTS = {
    "table": Part("Table 1, beside the paper's values", _table, (), ("table1.csv", "table1.md")),
    "static": Part(
        "Algorithm 1: profiles, topology and decision, MSD",
        _static,
        ("static_profile", "static_network", "static_msd"),
        ("static_success.csv",),
    ),
    "anchor": Part(
        "Algorithm 2: topology and decision, MSD across a change",
        _anchor,
        ("anchor_network", "anchor_msd"),
        ("anchor_success.csv",),
    ),
    "mobile": Part(
        "the swarm: profiles, manoeuvre, MSD",
        _mobile,
        ("mobile_profile", "mobile_manoeuvre", "mobile_msd"),
        ("mobile_success.csv",),
    ),
    "comparison": Part(
        "every rule on the same trials, against C and N",
        _comparison,
        ("comparison",),
        ("comparison.md",),
    ),
    "loss": Part("every rule's success against lost messages", _loss, ("loss",), ("loss.md",)),
}
