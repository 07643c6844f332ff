"""Other simulated worlds than the paper's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from dm_mpi.errors import InputError
from dm_mpi.options.option import Group, given, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

_OF_THE_DRAWS = ("noise", "impulses", "correlation")


def _numbers(value: Any) -> tuple[float, ...]:
    """From "1,2" or a sequence. Empty unless all are finite numbers."""
    try:
        numbers = tuple(map(float, value.split(",") if isinstance(value, str) else value))
    except (TypeError, ValueError, OverflowError):
        return ()
    return (
        numbers if all(math.isfinite(number) and abs(number) < 1e50 for number in numbers) else ()
    )


def _observers(value: Any) -> tuple[int, ...]:
    counts = _numbers([value] if isinstance(value, int) else value)
    if not sum(counts) or any(count < 0 or count % 1 for count in counts):
        raise InputError(f"--observers must be whole numbers, such as 41,39, not {value!r:.60}.")
    return tuple(map(int, counts))


def _true_models(value: Any) -> tuple[tuple[float, ...], ...]:
    try:
        rows = tuple(map(_numbers, value.split(";") if isinstance(value, str) else value))
    except TypeError:
        rows = ()
    if not rows or not rows[0] or len(set(map(len, rows))) > 1:
        raise InputError(
            "--true-models must be models of one length, in quotes, such as '1,0;0,1', not "
            f"{value!r:.60}."
        )
    return rows


def _noise(value: Any) -> tuple[float, float]:
    ends = _numbers([value] if isinstance(value, int | float) else value)
    if not (1 <= len(ends) <= 2 and 0 <= ends[0] <= ends[-1]):
        raise InputError(
            f"--noise must be the least and the greatest variance, such as 0.01,0.05, not "
            f"{value!r:.60}."
        )
    return ends[0], ends[-1]


def _sampler(value: Any) -> Any:
    if not (callable(value) or (isinstance(value, str) and (":" in value or "<" in value))):
        raise InputError(f"--samples must be a function, or FILE.py:function, not {value!r:.60}.")
    return value


@group
class WorldOptions(Group):
    _title = "other worlds"

    # fmt: off
    observers: str | Sequence[int] | None = option(None, "custom", "N,N",
        "exactly so many agents observe each model", check=_observers,
        replaces=("agents", "models"))
    true_models: str | Sequence[Sequence[float]] | None = option(None, "custom", "'1,0;0,1'",
        "the models themselves, instead of random ones", check=_true_models,
        replaces=("models", "dim", "separation"))
    assign: str | None = option(None, "choice", "",
        "who observes which model (default: random)", choices=("random", "regions"))
    spread: float | None = option(None, "float", "σ",
        "each agent's own model is off its group's by σ in each coordinate", least=0, most=1e50)
    noise: str | float | Sequence[float] | None = option(None, "custom", "LOW,HIGH",
        "range of the agents' noise variances (default: 0.01,0.05)", check=_noise)
    impulses: float | None = option(None, "float", "P",
        "chance that a sample's noise has 1,000 times its variance", least=0, most=1)
    correlation: float | None = option(None, "float", "ρ",
        "regressors m and n have the correlation ρ^|m − n|", least=-1, most=1)
    samples: str | Callable[..., Any] | None = option(None, "custom", "FILE.py:NAME",
        "a function(agent, iterations, model, random) that returns d and U", check=_sampler,
        free=True)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.data is not None:
            world = ("observers", "true_models", "assign", "spread", "samples", *_OF_THE_DRAWS)
            for name in given(s, *world):
                yield f"{name} is for simulated data, but --data gives readings. Leave one out."
        for name in given(s, "drift", *_OF_THE_DRAWS) if s.samples else ():
            yield f"Your --samples function makes the data, so leave {name} to it."
        implied = implied_sizes(s)
        if s.observers and s.true_models and len(s.observers) != len(s.true_models):
            yield f"--observers needs a number for each of the {len(s.true_models)} --true-models."
        for name, size in implied.items():
            if getattr(s, name) not in (None, size):
                source = "observers" if s.observers and name != "dim" else "true-models"
                yield f"--{name} {getattr(s, name)} contradicts --{source}, which makes it {size}."
        if s.true_models and s.separation is not None:
            yield "--separation is for random models, and --true-models gives them. Leave it out."
        if s.true_models and s.mobile and implied["dim"] != 2:
            yield "--mobile agents move in a plane, so --true-models need two coordinates each."


def implied_sizes(s: Scenario) -> dict[str, int]:
    sizes: dict[str, int] = {}
    if s.true_models:
        sizes |= {"models": len(s.true_models), "dim": len(s.true_models[0])}
    if s.observers:
        sizes |= {"models": len(s.observers), "agents": sum(map(int, s.observers))}
    return sizes
