"""What makes a scenario valid: each setting by itself, and the settings together."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from dm_mpi import limits
from dm_mpi.errors import InputError

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

RULES = ("majority", "anchor", "plurality", "atc", "alone")


class Setting(NamedTuple):
    group: str
    kind: str
    metavar: str
    text: str
    least: float = -math.inf
    above: float = -math.inf
    most: float | None = None
    choices: tuple[str, ...] = ()


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def failure(text: str) -> tuple[str, int]:
    """The agent and the iteration in ID@I. A name may itself hold an @."""
    name, _, iteration = text.rpartition("@")
    if name and iteration.isascii() and iteration.isdigit() and len(iteration) < 10:
        return name, max(int(iteration), 1)
    raise InputError(f"--fail {text}: give an agent and an iteration, such as --fail 12@300.")


def converted(name: str, setting: Setting, value: Any) -> Any:
    """`value` in the form that a Scenario holds, or an InputError that names the flag."""

    def refuse(wanted: str) -> InputError:
        return InputError(f"{flag(name)} must be {wanted}, not {value!r:.60}.")

    match setting.kind:
        case "steps" if hasattr(value, "items"):  # a mapping, or a pandas Series
            return {str(k): _number(name, setting, step) for k, step in value.items()}
        case "steps" if isinstance(value, Iterable) and not isinstance(value, str):
            return tuple(_number(name, setting, step) for step in value)
        case "int" | "float" | "drift" | "steps":
            return _number(name, setting, value)
        case "switch" if value not in (True, False):
            raise refuse("true or false")
        case "switch":
            return bool(value)
        case "choice" if value not in setting.choices:
            raise refuse(" or ".join(setting.choices))
        case "rule" if not (isinstance(value, type) or value in RULES or ":" in str(value)):
            raise refuse(f"one of {', '.join(RULES)}, or module:Class")
        case "name" if not isinstance(value, bool | float):
            return str(value)
        case "name" | "text" if not isinstance(value, str):
            raise refuse("text")
        case "path" | "source" if isinstance(value, str | os.PathLike):
            if not str(value) or "\0" in str(value):
                raise refuse("a path")
            return os.path.expanduser(os.fspath(value))  # noqa: PTH111 (a Scenario holds text)
        case "path":
            raise refuse("a path")
        case "source" if isinstance(value, numbers.Number):
            raise refuse("a path")
        case "columns" | "failures":
            if isinstance(value, str):
                value = value.split(",") if setting.kind == "columns" else [value]
            items = tuple(value) if isinstance(value, Iterable) else (value,)
            if not all(isinstance(item, str) and item.strip() for item in items):
                raise refuse(f"a list of text, as in {flag(name)} {setting.metavar}")
            for item in items if setting.kind == "failures" else ():
                failure(item)
            return items
    return value


def _number(name: str, setting: Setting, value: Any) -> float:
    whole = setting.kind == "int"
    most = setting.most if setting.most is not None else 2 * 10**9 if whole else 1e200
    kind: type = numbers.Integral if whole else numbers.Real
    if type(value) is bool or not issubclass(type(value), kind) or value != value:
        wanted = "a whole number" if whole else "a number"
    elif value < setting.least:
        wanted = f"at least {setting.least:g}"
    elif value <= setting.above:
        wanted = f"above {setting.above:g}"
    elif value > most:
        wanted = f"at most {most:,}"
    else:
        return int(value) if whole else float(value)
    raise InputError(f"{flag(name)} must be {wanted}, not {value!r:.60}.")


def check_together(scenario: Scenario) -> None:
    for problem in _conflicts(scenario):
        raise InputError(problem)


def _conflicts(s: Scenario) -> Iterator[str]:
    def given(*names: str) -> Iterator[str]:
        for name in names:
            value = getattr(s, name)
            if (
                value is not None
                and value is not False
                and not (type(value) is tuple and not value)
            ):
                yield flag(name)

    if s.rule == "anchor" and s.anchor is None:
        yield "--rule anchor needs --anchor ID, the agent to follow."
    if s.rule in RULES and s.rule != "anchor" and s.anchor is not None:
        yield f"--anchor has no meaning for --rule {s.rule}. Add --rule anchor."
    if s.rule in RULES and s.rule != "plurality" and s.until_settled:
        yield "--until-settled needs --rule plurality: under it, agents know when to stop."
    if s.resolution is not None and s.beta not in (None, s.resolution**2):
        yield "--resolution sets β = R², so --beta contradicts it. Give one of them."

    if s.topology is not None and s.positions is not None:
        yield "--topology and --positions both give the graph. Give one of them."
    if s.positions is not None and (s.neighbors is None) == (s.radius is None):
        yield "--positions needs either --neighbors K or --radius R, to say who is linked."
    for name in given("neighbors", "radius") if s.positions is None else ():
        yield f"{name} links agents by their coordinates. Add --positions FILE."

    if s.data is None:
        for name in given("agent_column", "target", "regressors", "intercept", "time_column"):
            yield f"{name} describes recorded data. Add --data PATH."
    else:
        for name in given("models", "dim", "separation", "trials", "change_at", "drift", "mobile"):
            yield f"{name} is for simulated data, and --data gives recorded data. Leave one out."
    if s.mobile:
        for name in given("topology", "positions"):
            yield f"Under --mobile the radio decides who is linked. Leave out {name}."
        if s.dim not in (None, 2):
            yield "--mobile agents move in a plane, so their models have --dim 2."

    if s.agents is not None and s.agents > limits.MAX_AGENTS:
        yield f"--agents {s.agents:,} is past the limit of {limits.MAX_AGENTS:,}. Use fewer."
    if s.dim is not None and s.dim > limits.MAX_DIM:
        yield f"--dim {s.dim:,} is past the limit of {limits.MAX_DIM:,}. Use fewer coordinates."
    if s.ranks_per_agent > 1 and s.adapt == "rls":
        yield (
            "--adapt rls couples all coordinates, so --ranks-per-agent cannot slice it. "
            "Use lms or nlms."
        )
    if s.survive and s.ranks_per_agent > 1:
        yield "--survive needs one rank for each agent's state. Leave out --ranks-per-agent."
    if s.survive and s.trials is not None:
        yield "--survive is for one network. For --trials, use --checkpoint-every and --resume."
