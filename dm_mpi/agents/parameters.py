"""A plugin's parameters: its annotated class attributes that hold a number, a truth or text."""

import numbers
from typing import Any, Literal, NamedTuple, get_args, get_origin

from dm_mpi.agents.mistakes import nearest
from dm_mpi.errors import InputError

_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_TRUTH_VALUES = {"true": True, "false": False}


class Parameter(NamedTuple):
    kind: type
    default: Any
    choices: tuple[str, ...] = ()

    def parsed(self, name: str, text: str, where: str) -> Any:
        try:
            value = _TRUTH_VALUES[text.lower()] if self.kind is bool else self.kind(text)
            if value == value and (value in self.choices or not self.choices):
                return value
        except (KeyError, ValueError):
            pass
        wanted = " or ".join(self.choices) or _WANTED[self.kind]
        raise InputError(f"{where}: {name} must be {wanted}.")


def parameters(kind: type) -> dict[str, Parameter]:
    annotations, fixed = dict[str, Any](), set[str]()
    for base in kind.__mro__[::-1]:
        own = getattr(base, "__annotations__", {})
        annotations |= own
        fixed |= {name for name in own if name.startswith("_") or "ClassVar" in str(own[name])}
    found = {}
    for name, annotation in annotations.items():
        default = getattr(kind, name, None)
        plain = next((known for known in _WANTED if isinstance(default, known)), None)
        if plain and name not in fixed:
            as_float = plain is int and "float" in str(annotation)
            choices = get_args(annotation) if get_origin(annotation) is Literal else ()
            found[name] = Parameter(float if as_float else plain, default, choices * (plain is str))
    return found


def as_text(value: Any) -> str:
    """As --set takes it, to the last bit."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return repr(float(value))
    return str(value).lower() if type(value).__name__ == "bool" else str(value)


def unknown(kind: type, name: str, others: list[str]) -> str:
    """Why `name` is refused. `others` are the parameters of the run's other plugins."""
    own = list(parameters(kind))
    hint = nearest(name, [*own, *others]) or f" Its parameters are: {', '.join(own) or 'none'}."
    if isinstance(value := vars(kind).get(name), bool | int | float | str):
        hint = f" To make it one, annotate it: `{name}: {type(value).__name__} = {value!r}`."
    return f"{kind.__name__} has no parameter {name!r}.{hint}"
