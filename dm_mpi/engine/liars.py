"""Who lies, and the attack that a scenario names."""

from collections.abc import Collection, Sequence

import numpy as np

from dm_mpi.agents import draws
from dm_mpi.arrays import Ints
from dm_mpi.attacks import ATTACKS
from dm_mpi.attacks.base import DEFINED, Attack
from dm_mpi.engine.config import Config
from dm_mpi.engine.user_rules import registered, rule_name, user_object
from dm_mpi.errors import InputError

_PICK = 28  # the purpose of its draws


def attack_class(attack: str | type | None) -> type[Attack]:
    kind: object = attack
    if not isinstance(attack, type):
        path = ATTACKS.get(attack or "stubborn", attack or "")
        if path in ATTACKS.values():
            kind = registered(path)
        else:
            kind = DEFINED.get(path) or user_object("--attack", path, "class")
    if not (isinstance(kind, type) and issubclass(kind, Attack)):
        raise InputError(f"--attack {rule_name(attack or '')} must be a subclass of dm_mpi.Attack.")
    return kind


def check_liars(config: Config, named: Collection[int], failing: Collection[int]) -> None:
    if config.settings.anchor in named:
        raise InputError("--liar names the anchor, so there is no model to follow. Name another.")
    if len({*named, *failing}) + (config.scenario.liars or 0) >= config.size:
        raise InputError(
            f"That could leave no honest agent of the {config.size:,} to decide. Give fewer liars."
        )


def liars_in(config: Config, named: Sequence[int], trial: int) -> Ints:
    """In agent order. Picked ones include those of any smaller number, and never the anchor."""
    if not config.scenario.liars:
        return np.unique(np.array(named, np.int32))
    keys = draws.keys(config.scenario.seed, trial, np.arange(config.size))
    order = np.argsort(draws.uniforms(keys, 0, _PICK)[:, 0], kind="stable")
    return np.sort(order[order != config.settings.anchor][: config.scenario.liars]).astype(np.int32)
