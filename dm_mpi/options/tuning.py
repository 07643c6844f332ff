"""Step sizes and thresholds, and how ψ adapts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from dm_mpi.agents.filters import FILTERS
from dm_mpi.options.option import Group, Option, converted, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

USUAL_BETA = 0.08


def _resolution(value: Any) -> Any:
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
        if value == "auto":
            return value
    return converted("resolution", Option("float", "", "", least=1e-100, most=1e100), value)


@group
class TuningOptions(Group):
    _title = "tuning"

    # fmt: off
    mu: float | Sequence[float] | Mapping[Any, float] | None = option(None, "steps", "μ",
        "step size (default: 0.01, or 1/M above M = 100)", above=0)
    alpha: float | None = option(None, "float", "α",
        "squared distance within which neighbours cluster (default: 0.04; mobile: 100)", above=0)
    beta: float | None = option(None, "float", "β",
        "squared distance within which models are the same (default: 0.08; mobile: 200)", above=0,
        replaces=("resolution",))
    nu: float = option(0.005, "float", "ν",
        "memory of the clustering test", least=0, most=1)
    resolution: float | str | None = option(None, "custom", "R",
        "distance at which two models differ, in your units: β = R², α = R²/2; with plurality, "
        "auto lets the agents choose", check=_resolution, replaces=("alpha", "beta"))
    cluster_test: str = option("phi", "choice", "",
        "test neighbours against one's own φ, as printed, or ψ, which ends capture",
        choices=("phi", "psi"))
    adapt: str = option("lms", "choice", "",
        "how ψ adapts; nlms and rls work at any scale", choices=tuple(FILTERS))
    forgetting: float = option(0.999, "float", "λ",
        "forgetting factor of rls", above=0, most=1)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.resolution == "auto" and s.mobile:
            yield "--mobile agents move by a fixed resolution. Give a number for --resolution."
        beta = s.resolution**2 if isinstance(s.resolution, float) else USUAL_BETA
        if s.resolution is not None and s.beta not in (None, beta):
            yield "--resolution sets β = R², so --beta contradicts it. Give one of them."
