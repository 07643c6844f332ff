"""Make a run's plugins, and give each its parameters."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from dm_mpi.agents.block import Settings
from dm_mpi.agents.declarations import is_built_in
from dm_mpi.agents.filters import FILTERS
from dm_mpi.agents.mistakes import explained, nearest
from dm_mpi.agents.parameters import as_text, parameters, unknown
from dm_mpi.agents.plugin import FROM_FLAG, Plugin
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.agents.rules.base import Rule
from dm_mpi.engine.config import Config
from dm_mpi.engine.user_rules import contents, registered
from dm_mpi.errors import InputError
from dm_mpi.options.option import assignment
from dm_mpi.scenario import Scenario
from dm_mpi.world.channel import ATTACK, EFFECTS

OPTIONAL = (
    *EFFECTS,
    "dm_mpi.agents.filters.memory:Memory",
    "dm_mpi.agents.expiry:Expiry",
    "dm_mpi.agents.regressors.latest:Latest",
    "dm_mpi.agents.regressors.lags:Lags",
    "dm_mpi.agents.regressors.neighbors:AgainstNeighbors",
    "dm_mpi.agents.resolution.standing:Standing",
    "dm_mpi.agents.resolution.survey:Survey",
    "dm_mpi.agents.rules.plurality.thrifty:Thrifty",
    "dm_mpi.agents.filters.huber:Huber",
    "dm_mpi.agents.filters.logistic:Logistic",
    "dm_mpi.metrics.trajectories:Trajectories",
)
"""Plugins that join any rule, each if it `is_in_use`. Those that rewrite samples act in order."""

P = TypeVar("P", bound=Plugin)
_OWN_ADAPTATION = "dm_mpi.agents.filters.own:OwnAdaptation"


def _classes(paths: Iterable[str], scenario: Scenario) -> dict[str, Any]:
    """By path. Without liars there is no attack."""
    found = {path: None if path == ATTACK else registered(path) for path in paths}
    if ATTACK in found and (scenario.liars is not None or scenario.liar):
        from dm_mpi.engine.liars import attack_class

        found[ATTACK] = attack_class(scenario.attack)
    return {path: kind for path, kind in found.items() if kind}


def make(kind: type[P], scenario: Scenario, settings: Settings) -> P:
    plugin, known = object.__new__(kind), parameters(kind)
    plugin.settings = settings
    for name in dir(kind):
        if getattr(kind, name, None) is FROM_FLAG:
            setattr(plugin, name, getattr(scenario, name))
    given = {
        name: known[name].parsed(name, text, f"--set {name}={text}")
        for name, text in map(assignment, scenario.set)
        if name in known
    }
    vars(plugin).update(given)
    code = getattr(kind.__init__, "__code__", None)  # a dataclass takes them as arguments
    named = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount] if code else ()
    try:
        kind.__init__(plugin, **{name: given[name] for name in given if name in named})
    except (Exception, SystemExit) as error:
        cause = explained(error, "It gets no arguments.")
        raise InputError(f"{kind.__name__}() failed. {cause}") from error
    for name, value in given.items():
        if as_text(getattr(plugin, name)) != as_text(value):
            raise InputError(
                f"--set {name}={value} would have no effect: {kind.__name__}.__init__ overwrites "
                f"self.{name}. Remove that line."
            )
    return plugin


def in_use(scenario: Scenario, settings: Settings) -> dict[str, Plugin]:
    made = {
        path: make(kind, scenario, settings) for path, kind in _classes(OPTIONAL, scenario).items()
    }
    return {path: plugin for path, plugin in made.items() if plugin.is_in_use()}


def with_parameters(scenario: Scenario, kind: type[Rule], settings: Settings) -> Scenario:
    """With all the rule's parameters in `set`: an instance's, and the defaults.

    So scenario.toml repeats the run even after a default has changed.
    """
    beside = _classes((FILTERS[scenario.adapt], *OPTIONAL), scenario).values()
    own, others = parameters(kind), [name for other in beside for name in parameters(other)]
    given = dict(map(assignment, scenario.set))
    for name, text in given.items():
        if name not in own and name not in others:
            raise InputError(f"--set {name}={text}: {unknown(kind, name, others)}")
    if isinstance(scenario.rule, Rule):
        brought = _parameters_of(scenario.rule, scenario, settings)
        if scenario.resume is not None and not brought.items() <= given.items():
            raise InputError(
                f"The run to resume had set = {list(scenario.set)}, and this {kind.__name__} has "
                "other parameters. Give the class, not an instance."
            )
        given = brought | given
    if scenario.resume is None and (kind.works_on_arrays or not is_built_in(kind)):
        made = make(kind, replace(scenario, set=given), settings)
        for name in own.keys() - given.keys() - set(others):
            if as_text(getattr(made, name)) == as_text(own[name].default):
                given[name] = as_text(own[name].default)
    return replace(scenario, set=dict(sorted(given.items()))) if given else scenario


def _parameters_of(rule: Rule, scenario: Scenario, settings: Settings) -> dict[str, str]:
    """Every rank makes its own instance from these, so they must be all that sets it apart."""
    kind = type(rule)
    values = {
        name: as_text(getattr(rule, name))
        for name, parameter in parameters(kind).items()
        if getattr(rule, name) is not parameter.default
    }
    again = vars(make(kind, replace(scenario, set=values), settings))
    for name in vars(rule).keys() - parameters(kind).keys():
        if name not in again or contents(again[name]) != contents(vars(rule)[name]):
            raise InputError(
                f"{kind.__name__} was given a {name} of its own, which scenario.toml cannot hold. "
                f"Declare it in the class as a parameter, such as `{name}: float = 0.1`."
                + nearest(name, parameters(kind))
            )
    return values


def plugins_for(config: Config, rule: type[Rule]) -> PluginSet:
    scenario = config.scenario
    if scenario.ranks_per_agent > 1 and not vars(rule).get("sliceable"):
        raise InputError(
            f"--ranks-per-agent cannot slice {rule.__name__}. Sum over coordinates only with "
            "me.total(), and then say `sliceable = True` in the class."
        )
    settings, made = config.settings, make(rule, scenario, config.settings)
    adapts = "adapt" in made.overridden_methods()
    paths = (_OWN_ADAPTATION if adapts else FILTERS[scenario.adapt], *config.plugins)
    adaptive_filter, *others = (
        make(kind, scenario, settings) for kind in _classes(paths, scenario).values()
    )
    return PluginSet(adaptive_filter, made, others)
