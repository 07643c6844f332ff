"""From what a rule declares to the layout of state and messages."""

from collections.abc import Mapping, Sequence
from typing import Any

from dm_mpi.agents import adapt
from dm_mpi.agents.block import Layout
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.table import SCALAR, VECTOR, Shape
from dm_mpi.errors import InputError

_TAKEN = {"index", "iteration", "random", "total", "own"}


def _declared(rule: Rule, attribute: str) -> list[Any]:
    return [vars(kind)[attribute] for kind in type(rule).__mro__[::-1] if attribute in vars(kind)]


def shapes(rule: Rule, attribute: str) -> dict[str, Shape]:
    """`keeps` or `keeps_per_link`, over the rule's class and its bases."""
    found: dict[str, Shape] = {}
    for declared in _declared(rule, attribute):
        if not isinstance(declared, Mapping) or not all(map(_is_shape, declared.values())):
            raise InputError(
                f"{type(rule).__name__}.{attribute} must map names to shapes, such as "
                '{"votes": (), "mean": ("M",), "table": (4, "M")}, where "M" comes last.'
            )
        found |= declared
    return found


def _is_shape(shape: object) -> bool:
    if not isinstance(shape, tuple):
        return False
    fixed = shape[:-1] if shape[-1:] == ("M",) else shape
    return all(isinstance(length, int) and length > 0 for length in fixed)


def sent(rule: Rule) -> list[tuple[str, ...]]:
    """The fields that the rule sends in each of its one or two exchanges."""
    exchanges = []
    for attribute in ("sends", "resends"):
        lists = _declared(rule, attribute)
        if any(isinstance(names, str) or not isinstance(names, Sequence) for names in lists):
            raise InputError(
                f'{type(rule).__name__}.{attribute} must be a tuple of names, such as ("psi",).'
            )
        exchanges.append(tuple(dict.fromkeys(name for names in lists for name in names)))
    return exchanges if exchanges[1] else exchanges[:1]


def layout(
    rule: Rule, also_keeps: Mapping[str, Shape], also_sends: Sequence[Sequence[str]]
) -> Layout:
    """`also_keeps` and `also_sends` are what moving adds to any rule."""
    title = type(rule).__name__
    sized, sized_per_link = rule._sized_fields()
    keeps: dict[str, Shape] = {"psi": VECTOR, "w": VECTOR, "phi": VECTOR, "agreement": SCALAR}
    keeps |= adapt.fields(rule.settings) | {"stop_at": SCALAR} | dict(sized)
    own, per_link = shapes(rule, "keeps"), shapes(rule, "keeps_per_link")
    exchanges = sent(rule)
    clashes = {name for name in own if (name, own[name]) != ("phi", VECTOR)}
    clashes &= {*keeps, *also_keeps, *_TAKEN}
    clashes |= set(per_link) & {*_TAKEN, *sized_per_link, *exchanges[0], *exchanges[-1]}
    if clashes:
        raise InputError(f"{title} declares the field {min(clashes)!r}, a name in use. Rename it.")
    keeps |= own | dict(also_keeps)

    messages = []
    for number in range(max(len(exchanges), len(also_sends))):
        names = list(exchanges[number]) if number < len(exchanges) else []
        names += ["w"] if number == 0 else []  # for p_k
        names += also_sends[number] if number < len(also_sends) else []
        if unknown := [name for name in names if name not in keeps]:
            raise InputError(f"{title} sends {unknown[0]!r} without keeping it. Add it to `keeps`.")
        messages.append({name: keeps[name] for name in names})
    return Layout(keeps, {**sized_per_link, **per_link}, tuple(messages))
