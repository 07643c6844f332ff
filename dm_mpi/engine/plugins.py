"""Make a run's plugins, and give each its parameters."""

import importlib
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from dm_mpi.agents.block import Settings
from dm_mpi.agents.filters import FILTERS
from dm_mpi.agents.plugin import FROM_FLAG, Plugin
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.agents.rules.base import Rule
from dm_mpi.engine.config import Config
from dm_mpi.engine.user_rules import explained
from dm_mpi.errors import InputError
from dm_mpi.options.option import assignment
from dm_mpi.scenario import Scenario
from dm_mpi.world.channel import ATTACK, EFFECTS

OPTIONAL = (
    *EFFECTS,
    "dm_mpi.agents.filters.memory:Memory",
    "dm_mpi.agents.regressors.latest:Latest",
    "dm_mpi.agents.regressors.lags:Lags",
    "dm_mpi.agents.regressors.neighbors:AgainstNeighbors",
    "dm_mpi.agents.resolution.standing:Standing",
    "dm_mpi.agents.resolution.survey:Survey",
    "dm_mpi.agents.filters.huber:Huber",
    "dm_mpi.metrics.trajectories:Trajectories",
)
"""Plugins that join any rule, each if it `is_in_use`. Those that rewrite samples act in order."""

P = TypeVar("P", bound=Plugin)
_TRUTH_VALUES = {"true": True, "false": False}


def registered(path: str) -> Any:
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def _classes(paths: Iterable[str], scenario: Scenario) -> dict[str, Any]:
    """By path. Without liars there is no attack."""
    found = {path: None if path == ATTACK else registered(path) for path in paths}
    if ATTACK in found and (scenario.liars is not None or scenario.liar):
        from dm_mpi.engine.liars import attack_class

        found[ATTACK] = attack_class(scenario.attack)
    return {path: kind for path, kind in found.items() if kind}


def parameters(kind: type) -> dict[str, Any]:
    """The class's annotated numbers, truth values and texts, with their defaults."""
    annotations = {
        name: annotation
        for base in kind.__mro__[::-1]
        for name, annotation in vars(base).get("__annotations__", {}).items()
    }
    return {
        name: getattr(kind, name)
        for name, annotation in annotations.items()
        if type(getattr(kind, name, None)) in (bool, int, float, str)
        and not (name.startswith("_") or "ClassVar" in str(annotation))
    }


def _parsed(name: str, text: str, default: Any) -> Any:
    try:
        return _TRUTH_VALUES[text.lower()] if type(default) is bool else type(default)(text)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[type(default)]
        raise InputError(f"--set {name}={text}: {name} must be {wanted}.") from None


def make(kind: type[P], scenario: Scenario, settings: Settings) -> P:
    plugin, defaults = object.__new__(kind), parameters(kind)
    plugin.settings = settings
    for name in dir(kind):
        if getattr(kind, name, None) is FROM_FLAG:
            setattr(plugin, name, getattr(scenario, name))
    for name, text in map(assignment, scenario.set):
        if name in defaults:
            setattr(plugin, name, _parsed(name, text, defaults[name]))
    try:
        kind.__init__(plugin)
    except Exception as error:
        cause = explained(error, "It gets no arguments.")
        raise InputError(f"{kind.__name__}() failed. {cause}") from error
    return plugin


def in_use(scenario: Scenario, settings: Settings) -> dict[str, Plugin]:
    made = {
        path: make(kind, scenario, settings) for path, kind in _classes(OPTIONAL, scenario).items()
    }
    return {path: plugin for path, plugin in made.items() if plugin.is_in_use()}


def check_parameters(scenario: Scenario, rule: type[Rule]) -> None:
    from difflib import get_close_matches

    kinds: Sequence[type] = [
        rule,
        *_classes((FILTERS[scenario.adapt], *OPTIONAL), scenario).values(),
    ]
    known = [name for kind in kinds for name in parameters(kind)]
    for name, text in map(assignment, scenario.set):
        if name not in known:
            close, own = get_close_matches(name, known, 1), ", ".join(parameters(rule)) or "none"
            hint = f"Did you mean {close[0]}?" if close else f"Its parameters are: {own}."
            raise InputError(f"--set {name}={text}: {rule.__name__} has no {name!r}. {hint}")


def plugins_for(config: Config, rule: type[Rule]) -> PluginSet:
    scenario = config.scenario
    if scenario.ranks_per_agent > 1 and not vars(rule).get("sliceable"):
        raise InputError(
            f"--ranks-per-agent cannot slice {rule.__name__}. Sum over coordinates only with "
            "me.total(), and then say `sliceable = True` in the class."
        )
    paths, settings = (FILTERS[scenario.adapt], *config.plugins), config.settings
    adaptive_filter, *others = (
        make(kind, scenario, settings) for kind in _classes(paths, scenario).values()
    )
    return PluginSet(adaptive_filter, make(rule, scenario, settings), others)
