"""From the values to vary to a scenario for each combination of them."""

from __future__ import annotations

import itertools
import math
import numbers
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from dm_mpi.agents.filters import FILTERS
from dm_mpi.agents.mistakes import nearest
from dm_mpi.agents.parameters import as_text, parameters
from dm_mpi.agents.rules.anchor import Anchor
from dm_mpi.agents.rules.base import Rule
from dm_mpi.agents.rules.plurality.rule import Plurality
from dm_mpi.agents.spelling import is_mentioned
from dm_mpi.engine.liars import attack_class
from dm_mpi.engine.plugins import OPTIONAL
from dm_mpi.engine.user_rules import registered, rule_class, rule_name
from dm_mpi.errors import InputError, RunError
from dm_mpi.options.option import assignment, converted, flag
from dm_mpi.scenario import DEFAULTS, OPTIONS, Scenario, replaced_by
from dm_mpi.world.channel import ATTACK

USUAL_TRIALS = 100
MOST_COMBINATIONS = 10_000
_NOT_FOR_SWEEPS = {
    "record": "it keeps one run's trajectories",
    "survive": "a sweep that loses a rank is resumed instead",
    "ranks_per_agent": "each rank runs whole trials",
}
_OF_SOME_RULES = ("anchor", "until_settled", "table_rows", "thrifty")
_WORDS = {"true": True, "false": False, "none": None}

Labels = dict[str, Any]
"""By varied name, a number or a text: how tables and figures show its value."""


class Combination(NamedTuple):
    labels: Labels
    scenario: Scenario
    ignored: Mapping[str, str] = {}
    """Flags and parameters that only others have, each with whose it is: "rule" or "attack"."""


def title(labels: Labels) -> str:
    return ", ".join(f"{name}={label}" for name, label in labels.items())


@contextmanager
def naming(labels: Labels) -> Iterator[None]:
    """Let an error say which combination it is about."""
    try:
        yield
    except (InputError, RunError) as error:
        error.args = (f"With {title(labels)}: {error}",) if labels else error.args
        raise


def combinations(
    fixed: Mapping[str, Any], varied: Mapping[str, Any], from_file: Set[str] = frozenset()
) -> list[Combination]:
    """`fixed` holds fields of a Scenario. Each of `varied` is a list, or maps labels to values.

    A varied name is a parameter where a rule has one of that name, unless it begins with `--`.
    The last name changes fastest. The fields named in `from_file` give way as they do to a flag.
    """
    if not varied:
        raise InputError("there is nothing to vary. Give, say, --vary rule=majority,plurality.")
    rivals = {
        owner: [
            class_of(owner, value)
            for value in _values(varied.get(owner, [fixed.get(owner, DEFAULTS[owner])]))
        ]
        for owner in ("rule", "attack")
    }
    theirs = {name for kinds in rivals.values() for kind in kinds for name in parameters(kind)}
    tuned = {name for name in varied if _is_parameter(name, theirs)}
    axes = {name: _labelled(name, values, name in tuned) for name, values in varied.items()}
    if (count := math.prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise InputError(
            f"{count:,} combinations are past the limit of {MOST_COMBINATIONS:,}. Vary less."
        )
    given = dict(map(assignment, converted("set", OPTIONS["set"], fixed.get("set", ()))))
    found = []
    for chosen in itertools.product(*axes.values()):
        labels = dict(zip(axes, chosen, strict=True))
        values = {name: axes[name][label] for name, label in labels.items()}
        flags = {n.lstrip("-"): v for n, v in values.items() if n not in tuned}
        replaced = replaced_by(n for n, v in flags.items() if v is not None) & from_file
        settings = {n: v for n, v in fixed.items() if n not in replaced} | flags
        settings["set"] = given | {name: as_text(values[name]) for name in tuned}
        ignored: dict[str, str] = {}
        for owner, kinds in rivals.items():
            kind = kinds[list(axes[owner]).index(labels[owner]) if owner in axes else 0]
            ignored |= dict.fromkeys(_remove_foreign(settings, kind, kinds), owner)
        with naming(labels):
            found.append(Combination(labels, _scenario(settings), ignored))
    return found


def class_of(owner: str, value: Any) -> type:
    """The class that a value of --rule or --attack names."""
    if value is None:
        return rule_class(DEFAULTS["rule"]) if owner == "rule" else attack_class(None)
    value = converted(owner, OPTIONS[owner], value)
    return rule_class(value) if owner == "rule" else attack_class(value)


def _remove_foreign(settings: dict[str, Any], kind: type, rivals: list[type]) -> Iterator[str]:
    """Take out, and name, the parameters and flags that a rival has and `kind` has not."""
    for name in sorted(settings["set"].keys() - parameters(kind).keys()):
        if any(name in parameters(other) for other in rivals):
            del settings["set"][name]
            yield name
    for name in filter(settings.__contains__, _OF_SOME_RULES if issubclass(kind, Rule) else ()):
        is_foreign = not takes(kind, name) and any(takes(other, name) for other in rivals)
        if is_foreign and settings.pop(name) != DEFAULTS[name]:
            yield name


def takes(kind: Any, name: str) -> bool:
    """Whether a rule has a use for a flag that is only for some rules."""
    if name == "anchor":
        return issubclass(kind, Anchor) or is_mentioned(kind, "anchor")
    if name == "until_settled":
        return bool(kind.stops_every)
    return kind is Plurality if name == "thrifty" else hasattr(kind, name)


def _scenario(settings: dict[str, Any]) -> Scenario:
    if settings.get("data") is None and settings.get("trials") is None:
        settings["trials"] = USUAL_TRIALS
    for name, reason in _NOT_FOR_SWEEPS.items():
        if settings.get(name, DEFAULTS[name]) != DEFAULTS[name]:
            raise InputError(f"{flag(name)} is not for a sweep: {reason}. Leave it out.")
    return Scenario(**settings)


def _is_parameter(name: str, of_the_rules: set[str]) -> bool:
    if name in of_the_rules:
        return True
    setting = name.lstrip("-")
    if spec := OPTIONS.get(setting):
        if setting == "set":
            raise InputError("Vary a parameter by its own name, as in --vary eta=0.1,0.5.")
        if not spec.stored or setting in ("checkpoint_every", "timeout"):
            raise InputError(f"{name} changes no result, so there is no use in varying it.")
        return False
    if name in (beside := parameters_of_other_plugins()):
        return True
    theirs = ", ".join(sorted(of_the_rules)) or "none"
    hint = nearest(name, [*of_the_rules, *OPTIONS, *beside])
    raise InputError(
        f"there is no setting or parameter {name!r} to vary."
        + (hint or f" --help lists the settings. The rules' parameters are: {theirs}.")
    )


def parameters_of_other_plugins() -> list[str]:
    """Those of filters and channel effects, which go with any rule or attack."""
    plugins = (registered(path) for path in (*FILTERS.values(), *OPTIONAL) if path != ATTACK)
    return [name for kind in plugins for name in parameters(kind)]


def _values(values: Any) -> list[Any]:
    return list(values.values() if isinstance(values, Mapping) else values)


def _labelled(name: str, values: Any, is_parameter: bool) -> dict[Any, Any]:
    items = _values(values)
    if not items:
        raise InputError(f"{name} has no values to vary. Give at least one.")
    labels = [
        _label(name, _read(item) if is_parameter else item, place)
        for place, item in enumerate(values if isinstance(values, Mapping) else items)
    ]
    if name == "rule" and len(set(labels)) < len(labels):  # one class name in two files
        labels = [r if isinstance(r, str) else s for r, s in zip(items, labels, strict=True)]
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"{name} has the value {label} twice. Give each once.")
    return dict(zip(labels, items, strict=True))


def _label(name: str, value: Any, place: int) -> Any:
    if value is None or type(value).__name__ == "bool":
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, str | os.PathLike):
        return str(value).rpartition(":")[2] if name in ("rule", "attack") else str(value)
    if isinstance(value, Rule):
        changed = ", ".join(
            f"{key}={as_text(getattr(value, key))}"
            for key, parameter in parameters(type(value)).items()
            if getattr(value, key) != parameter.default
        )
        return _label(name, type(value), place) + (f"({changed})" if changed else "")
    if isinstance(value, type):
        return rule_name(value).rpartition(":")[2].rpartition(".")[2]
    if isinstance(value, Sequence) or getattr(value, "dtype", None) in (float, int):
        between = ";" if any(map(_is_list, value)) else ","
        return between.join(str(_label("", item, place)) for item in value)
    own = getattr(value, "__name__", "<")
    return f"{name} {place + 1}" if own.startswith("<") else own


def _is_list(value: Any) -> bool:
    """As opposed to one value that can be iterated, such as a text, a graph or a data frame."""
    single = isinstance(value, str | bytes | type) or hasattr(value, "nodes")
    return isinstance(value, Iterable) and not (single or hasattr(value, "columns"))


def _read(text: Any) -> Any:
    """The number or the word that a text stands for, if any."""
    if not isinstance(text, str):
        return text
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)


def fixed_and_varied(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """From the keywords of `sweep`. A setting with one value, and no list, is fixed."""
    fixed, varied = {}, dict[str, Any]()
    for name, value in values.items():
        if _is_list(value):
            varied[name] = value if isinstance(value, Mapping) else list(value)
        elif name in OPTIONS:
            fixed[name] = value
        else:
            varied[name] = [value]
    if any(isinstance(item, numbers.Real) for item in _values(varied.get("observers", ()))):
        raise InputError("Give observers as a list of lists, such as [[41, 39], [60, 20]].")
    return fixed, varied


def varied_by_flags(words: Iterable[str]) -> dict[str, list[Any]]:
    """From the texts of --vary. A name that is given again gains values."""
    varied: dict[str, list[Any]] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        name = "--" * name.startswith("--") + name.lstrip("-").replace("-", "_")
        spec = OPTIONS.get(name.lstrip("-"))
        has_commas = bool(spec and (spec.kind == "columns" or "," in spec.metavar))
        texts = [part.strip() for part in text.split("/" if has_commas else ",")]
        if not (name and all(texts)):
            raise InputError(f"--vary {word}: give a name and values, as in --vary mu=0.01,0.02.")
        if has_commas and len(texts) == 1 and "," in text:
            raise InputError(
                f"--vary {word}: one value of {name} can hold commas, so put / between the "
                "values, as in --vary observers=41,39/60,20."
            )
        # A name or a path stays as it is typed: agent 007 is not agent 7.
        is_text = spec and spec.kind in ("name", "names", "text", "path", "source", "columns")
        varied.setdefault(name, []).extend(
            text if is_text and text != "none" else _read(text) for text in texts
        )
    return varied
