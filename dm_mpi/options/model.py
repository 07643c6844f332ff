"""What each agent fits to its readings, and how two fits are compared."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from dm_mpi.agents.span import span
from dm_mpi.options.option import Group, given, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


def _memory(value: object) -> int | str:
    return "auto" if value == "auto" else span("--memory", value)


@group
class ModelOptions(Group):
    _title = "the model"

    # fmt: off
    against: str | None = option(None, "choice", "",
        "take the median of the neighbours' readings as the first regressor",
        choices=("neighbors", "none"))
    lags: int | None = option(None, "int", "L",
        "add the agent's own last L readings as regressors", least=0, most=1000)
    baseline: int | str | None = option(None, "custom", "SPAN",
        "with --against neighbors: take the first SPAN as normal for each site, and find change; "
        "a SPAN is a number of samples, or a duration such as 90s, 10min, 1h or 7d",
        check=partial(span, "--baseline"))
    memory: int | str | None = option(None, "custom", "SPAN",
        "how far back rls looks; auto is an eighth of the data, or 200 live samples",
        check=_memory, replaces=("forgetting",))
    distance: str | None = option(None, "choice", "",
        "compare models by their coefficients (default), or with plurality by their predictions, "
        "in the reading's unit", choices=("coefficients", "prediction"))
    loss: str | None = option(None, "choice", "",
        "under huber a few wild readings count for little; under logistic they are labels "
        "(default: squared)",
        choices=("squared", "huber", "logistic"))
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        made = ["--against neighbors"] * (s.against == "neighbors") + ["--lags"] * bool(s.lags)
        for name in made if s.data is None else ():
            yield f"{name} makes regressors from recorded readings. Add --data PATH."
        for name in given(s, "noise", "impulses", "baseline") if s.loss == "logistic" else ():
            yield f"Under --loss logistic the readings are labels. Leave out {name}."
        if s.baseline is not None and s.against != "neighbors":
            yield "--baseline compares a sensor with its neighbours. Add --against neighbors."
        for name in given(s, "memory") if s.adapt != "rls" else ():
            yield f"{name} is for --adapt rls. The memory of {s.adapt} follows from --mu."
        if s.memory is not None and s.forgetting != type(s).forgetting:
            yield "--memory sets --forgetting to 1 − 1/SPAN. Give one of them."
        pooled = ["--distance prediction"] * (s.distance == "prediction")
        pooled += ["--resolution auto"] * (s.resolution == "auto")
        for name in made + pooled if s.ranks_per_agent > 1 else ():
            yield f"{name} needs an agent's coordinates on one rank. Leave out --ranks-per-agent."


def made_regressors(s: Scenario) -> list[str]:
    """The names of the regressors that agents make, which come before those in the data."""
    lags = [f"lag {lag + 1}" for lag in range(s.lags or 0)]
    return ["neighbors"] * (s.against == "neighbors") + lags
