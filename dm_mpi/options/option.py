"""One option of a run: its kind, its help and its limits."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

from dm_mpi.errors import InputError

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

Path = str | os.PathLike[str]
G = TypeVar("G", bound="Group")


class Option(NamedTuple):
    kind: str
    """One of the cases in `converted`."""
    metavar: str
    text: str
    least: float = -math.inf
    above: float = -math.inf
    most: float | None = None
    choices: tuple[str, ...] = ()
    check: Callable[[Any], Any] = str
    """Raises InputError: on each item of a list, or on a "custom" value, which it converts."""
    numbers_too: bool = False
    """A list's items may be given as numbers."""
    replaces: tuple[str, ...] = ()
    """Keys of a --config file that this flag would contradict."""
    free: bool = False
    """It changes no result, or is checked by its contents, so it may differ on resuming."""
    stored: bool = True
    """Whether scenario.toml has it."""


def option(default: Any, kind: str, metavar: str, text: str, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(kind, metavar, text, **more)})


class Group:
    """Options under one heading of --help."""

    _title: ClassVar[str]

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        """A message for each way in which these options contradict others."""
        yield from ()


@dataclass_transform(kw_only_default=True, frozen_default=True)
def group(kind: type[G]) -> type[G]:
    """Fields for `Scenario`, without the methods of a dataclass, which are slow to make."""
    kind.__doc__ = kind.__doc__ or kind._title
    return dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)(kind)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(scenario: Scenario, *names: str) -> Iterator[str]:
    """The flags, among `names`, that have a value."""
    for name in names:
        value = getattr(scenario, name)
        if value is not None and value is not False and not (type(value) is tuple and not value):
            yield flag(name)


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise InputError(f"--set {text}: give a name and a value, such as --set eta=0.5.")
    return name.strip().replace("-", "_"), value.strip()


def converted(name: str, spec: Option, value: Any) -> Any:
    """`value` in the form that a Scenario holds, or an InputError that names the flag."""

    def refuse(wanted: str) -> InputError:
        return InputError(f"{flag(name)} must be {wanted}, not {value!r:.60}.")

    match spec.kind:
        case "custom":
            return spec.check(value)
        case "steps" if hasattr(value, "items"):  # a mapping, or a pandas Series
            return {str(k): _number(name, spec, step) for k, step in value.items()}
        case "steps" if isinstance(value, Iterable) and not isinstance(value, str):
            return tuple(_number(name, spec, step) for step in value)
        case "int" | "float" | "drift" | "steps":
            return _number(name, spec, value)
        case "switch" if value not in (True, False):
            raise refuse("true or false")
        case "switch":
            return bool(value)
        case "choice" if value not in spec.choices:
            raise refuse(" or ".join(spec.choices))
        case "rule" if not _is_a_rule(value, spec):
            from difflib import get_close_matches

            close = get_close_matches(str(value), spec.choices, 1)
            error = refuse(f"one of {', '.join(spec.choices)}, or module:Class")
            raise InputError(f"{error} Did you mean {close[0]}?") if close else error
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
        case "repeated" if hasattr(value, "items"):
            return converted(name, spec, [f"{key}={item}" for key, item in value.items()])
        case "names":
            many = isinstance(value, Iterable) and not isinstance(value, str)
            one = spec._replace(kind="name")
            return tuple(converted(name, one, item) for item in (value if many else [value]))
        case "columns" | "repeated":
            if isinstance(value, str):
                value = value.split(",") if spec.kind == "columns" else [value]
            items = tuple(value) if isinstance(value, Iterable) else (value,)
            if spec.numbers_too:
                items = tuple(str(i) if isinstance(i, numbers.Real) else i for i in items)
            if not all(isinstance(item, str) and item.strip() for item in items):
                raise refuse(f"a list of text, as in {flag(name)} {spec.metavar}")
            for item in items:
                spec.check(item)
            return items
    return value


def _is_a_rule(value: object, spec: Option) -> bool:
    """A name, a class or an instance. Importing `Rule` here would load NumPy."""
    if isinstance(value, str):
        return value in spec.choices or ":" in value
    return isinstance(value, type) or hasattr(value, "overridden_methods")


def _number(name: str, spec: Option, value: Any) -> float:
    whole = spec.kind == "int"
    most = spec.most if spec.most is not None else 2 * 10**9 if whole else 1e200
    kind: type = numbers.Integral if whole else numbers.Real
    if type(value) is bool or not issubclass(type(value), kind) or value != value:
        wanted = "a whole number" if whole else "a number"
    elif value < spec.least:
        wanted = f"at least {spec.least:g}"
    elif value <= spec.above:
        wanted = f"above {spec.above:g}"
    elif value > most:
        wanted = f"at most {most:,}" if most < 1e15 else f"at most {most:g}"
    else:
        return int(value) if whole else float(value)
    raise InputError(f"{flag(name)} must be {wanted}, not {value!r:.60}.")
