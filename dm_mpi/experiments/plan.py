"""The sweeps of a reproduction, and the files that each part makes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

TABLE_TRIALS, USUAL_TRIALS = 400, 100
PAPER_SUCCESS = {2: 0.99, 3: 0.98, 4: 0.99, 5: 0.99}
"""Table 1 of the paper, by C."""

Settings = dict[str, Any]
Point = tuple[str, Settings]
"""A rule's name in the legend, and a scenario. Trial k has the same world under every rule."""

RULES: dict[str, Settings] = {
    "majority": {},
    "majority, psi test": {"cluster_test": "psi"},
    "anchor": {"rule": "anchor", "anchor": "10"},
    "plurality": {"rule": "plurality"},
    "atc": {"rule": "atc"},
    "alone": {"rule": "alone"},
}
_OTHER_PAPERS = ("multitask", "adaptive-weights", "exact-diffusion", "gradient-tracking")
USUAL_MODELS, USUAL_AGENTS = 3, 80
_CLOSE_MODELS = {"separation": 0.57, "iterations": 2000}
"""Just over 2√β apart, so that no point is within √β of two models."""
_MODEL_COUNTS = (2, USUAL_MODELS, 5, 8)
_SHARE_OF_TRIALS = {20: 1.0, USUAL_AGENTS: 1.0, 250: 0.4, 800: 0.2}
"""By N, since a trial's cost grows with it."""
_LOSSES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9)
_ATTACKS, _LIARS = ("stubborn", "forge"), (1, 4, 20)
_CLEAR_LEAD: Settings = {"observers": "56,16,8", "iterations": 400}
"""The winner still leads by more than 20 once 20 agents at random have become liars."""
_DELAYS = (0, 1, 4, 16)
_BITS = (3, 5, 8, None)
_SHARE_IF_HOSTILE, _SHARE_IF_SIGNED = 0.2, 0.1
"""Of the trials. Attacks and signatures make a trial about ten times as long."""


class Part(NamedTuple):
    purpose: str
    points: Callable[[int], Iterator[Point]]
    """From the number of trials."""
    figures: tuple[str, ...]
    """Each comes as PNG, PDF and CSV."""
    tables: tuple[str, ...] = ()
    trials: int = USUAL_TRIALS
    columns: tuple[str, ...] = ()
    """Settings that its table has beside the usual ones."""
    pictures: Settings | None = None
    """The run whose network is drawn, in a part that shows one scenario and its MSD."""

    @property
    def files(self) -> list[str]:
        forms = [f"{name}.{form}" for name in self.figures for form in ("png", "pdf", "csv")]
        return [*forms, *self.tables]


def _table(trials: int) -> Iterator[Point]:
    for models in PAPER_SUCCESS:
        yield "majority", {"models": models, "trials": trials}


def _one(label: str, **settings: Any) -> Callable[[int], Iterator[Point]]:
    return lambda trials: iter([(label, RULES[label] | settings | {"trials": trials})])


def _every_rule(trials: int, **settings: Any) -> Iterator[Point]:
    for label, rule in RULES.items():
        yield label, rule | settings | {"trials": trials}


def _comparison(trials: int) -> Iterator[Point]:
    cells = [(models, USUAL_AGENTS) for models in _MODEL_COUNTS]
    cells += [(USUAL_MODELS, agents) for agents in _SHARE_OF_TRIALS if agents != USUAL_AGENTS]
    for models, agents in cells:
        count = math.ceil(_SHARE_OF_TRIALS[agents] * trials)
        yield from _every_rule(count, **_CLOSE_MODELS, models=models, agents=agents)


def _loss(trials: int) -> Iterator[Point]:
    usual = _CLOSE_MODELS | {"models": USUAL_MODELS, "agents": USUAL_AGENTS}
    for loss in _LOSSES:
        yield from _every_rule(trials, **usual, link_loss=loss)


def _hostile(trials: int, signed: bool = True, **settings: Any) -> Iterator[Point]:
    count = math.ceil(_SHARE_IF_HOSTILE * trials)
    yield from _every_rule(count, **settings)
    if signed:
        fewer = math.ceil(_SHARE_IF_SIGNED * trials)
        yield "signed", {"rule": "signed", **settings, "trials": fewer}
    for rule in _OTHER_PAPERS:
        yield rule, {"rule": rule, **settings, "trials": count}


def _liars(trials: int) -> Iterator[Point]:
    yield from _hostile(trials, **_CLEAR_LEAD, liars=0)
    for attack, liars in itertools.product(_ATTACKS, _LIARS):
        yield from _hostile(trials, **_CLEAR_LEAD, liars=liars, attack=attack)


def _delay(trials: int) -> Iterator[Point]:
    for delay in _DELAYS:
        yield from _hostile(trials, delay=delay)


def _bytes(trials: int) -> Iterator[Point]:
    for bits in _BITS:
        rounded: Settings = {"quantize": bits} if bits else {}
        # Signed votes are never rounded, so that rule has one point.
        for label, settings in _hostile(trials, signed=not bits, **rounded):
            yield label, settings
            if label == "plurality":
                yield "plurality, thrifty", settings | {"thrifty": True}


PARTS = {
    "table": Part(
        "Table 1, beside the paper's values", _table, (), ("table1.csv", "table1.md"), TABLE_TRIALS
    ),
    "static": Part(
        "Algorithm 1: profiles, topology and decision, MSD",
        _one("majority"),
        ("static_profile", "static_network", "static_msd"),
        ("static_success.csv",),
        pictures={},
    ),
    "anchor": Part(
        "Algorithm 2: topology and decision, MSD across a change",
        _one("anchor", models=4, change_at=600, iterations=1200),
        ("anchor_network", "anchor_msd"),
        ("anchor_success.csv",),
        # Without the change, so that the picture's two panels show one assignment.
        pictures=RULES["anchor"] | {"models": 4},
    ),
    "mobile": Part(
        "the swarm: profiles, manoeuvre, MSD",
        _one("majority", mobile=True),
        ("mobile_profile", "mobile_manoeuvre", "mobile_msd"),
        ("mobile_success.csv",),
        pictures={"mobile": True},
    ),
    "comparison": Part(
        "every rule on the same trials, against C and N",
        _comparison,
        ("comparison",),
        ("comparison.md",),
    ),
    "loss": Part("every rule's success against lost messages", _loss, ("loss",), ("loss.md",)),
    "liars": Part(
        "every rule's success against liars", _liars, ("liars",), columns=("attack", "liars")
    ),
    "delay": Part("every rule's success against delay", _delay, ("delay",), columns=("delay",)),
    "bytes": Part(
        "every rule's success against the bytes sent", _bytes, ("bytes",), columns=("quantize",)
    ),
}
