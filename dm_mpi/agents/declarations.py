"""Read and check the fields that a rule's class declares, over all its bases."""

from collections.abc import Mapping, Sequence
from typing import Any

from dm_mpi.agents.fields import Shape
from dm_mpi.errors import InputError


def _declared(kind: type, attribute: str) -> list[Any]:
    return [vars(base)[attribute] for base in kind.__mro__[::-1] if attribute in vars(base)]


def shapes(kind: type, attribute: str) -> dict[str, Shape]:
    """`keeps` or `keeps_per_link`."""
    found: dict[str, Shape] = {}
    for declared in _declared(kind, attribute):
        if not isinstance(declared, Mapping) or not all(map(_is_field, declared.items())):
            raise InputError(
                f"{kind.__name__}.{attribute} must map names to shapes, such as "
                '{"votes": (), "mean": ("M",), "table": (4, "M")}, where "M" comes last.'
            )
        found |= declared
    return found


def _is_field(field: tuple[object, object]) -> bool:
    name, shape = field
    if not (isinstance(name, str) and isinstance(shape, tuple)):
        return False
    fixed = shape[:-1] if shape[-1:] == ("M",) else shape
    return all(type(length) is int and length > 0 for length in fixed)


def sent(kind: type) -> list[tuple[str, ...]]:
    """The fields that the rule sends in each of its one or two exchanges."""
    exchanges = []
    for attribute in ("sends", "resends"):
        lists = _declared(kind, attribute)
        if not all(map(_are_names, lists)):
            raise InputError(
                f'{kind.__name__}.{attribute} must be a tuple of names, such as ("psi",).'
            )
        exchanges.append(tuple(dict.fromkeys(name for names in lists for name in names)))
    return exchanges if exchanges[1] else exchanges[:1]


def _are_names(names: object) -> bool:
    if isinstance(names, str) or not isinstance(names, Sequence):
        return False
    return all(isinstance(name, str) for name in names)


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("dm_mpi.")


def users_fields(kind: type) -> list[str]:
    """Those in the `keeps` of the classes that a user wrote."""
    theirs = (base for base in kind.__mro__[::-1] if not is_built_in(base))
    names = (name for base in theirs for name in vars(base).get("keeps", ()) if name != "phi")
    return list(dict.fromkeys(names))


def name_in_use(title: str, name: str) -> InputError:
    return InputError(f"{title} declares the field {name!r}, a name in use. Rename it.")
