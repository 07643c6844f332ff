"""One frozen, validated description of a run. Flags, TOML and Python all build it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from dm_mpi import scenario_checks
from dm_mpi.scenario_checks import Setting

MOBILE_SCALE = 50.0
"""Mobile sources lie in [−50, 50]², so models and thresholds scale by this."""
USUAL_DRIFT = 0.001
FROM_PYTHON = "<from Python>"
"""Stands in scenario.toml for a graph or data that was no file."""

Path = str | os.PathLike[str]


def _flag(default: Any, group: str, kind: str, metavar: str, text: str, **limits: Any) -> Any:
    return field(default=default, metadata={"": Setting(group, kind, metavar, text, **limits)})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A field for each flag. One that is None takes the default that `--help` gives.

    From Python, `topology` may be a networkx graph; `data` a data frame, a mapping of column
    names to arrays, or a mapping of agents to pairs (d, U); `rule` a subclass of `Rule`; and `mu`
    a sequence in agent order or a mapping by name.
    """

    # fmt: off
    rule: str | type = _flag("majority", "rule", "rule", "RULE",
        "majority (Algorithm 1), anchor (Algorithm 2), plurality, atc, alone, or module:Class")
    anchor: str | int | None = _flag(None, "rule", "name", "ID",
        "the agent that --rule anchor follows")
    until_settled: bool = _flag(False, "rule", "switch", "",
        "with plurality: stop once the decision has held")
    table_rows: int = _flag(12, "rule", "int", "K",
        "with plurality: the groups that a message can tell apart", least=2, most=1000)

    mu: float | Sequence[float] | Mapping[Any, float] | None = _flag(None, "tuning", "steps", "μ",
        "step size (default: 0.01, or 1/M above M = 100)", above=0)
    alpha: float | None = _flag(None, "tuning", "float", "α",
        "squared distance within which neighbours cluster (default: 0.04; mobile: 100)", above=0)
    beta: float | None = _flag(None, "tuning", "float", "β",
        "squared distance within which models are the same (default: 0.08; mobile: 200)", above=0)
    nu: float = _flag(0.005, "tuning", "float", "ν",
        "memory of the clustering test", least=0, most=1)
    resolution: float | None = _flag(None, "tuning", "float", "R",
        "distance at which two models differ, in your units: β = R², α = R²/2",
        least=1e-100, most=1e100)
    cluster_test: str = _flag("phi", "tuning", "choice", "",
        "test neighbours against one's own φ, as printed, or ψ, which ends capture",
        choices=("phi", "psi"))
    adapt: str = _flag("lms", "tuning", "choice", "",
        "how ψ adapts; nlms and rls work at any scale", choices=("lms", "nlms", "rls"))
    forgetting: float = _flag(0.999, "tuning", "float", "λ",
        "forgetting factor of rls", above=0, most=1)

    agents: int | None = _flag(None, "simulated data", "int", "N",
        "agents in a generated network (default: 80)", least=1)
    models: int | None = _flag(None, "simulated data", "int", "C",
        "true models (default: 3; mobile: 4)", least=1)
    dim: int | None = _flag(None, "simulated data", "int", "M",
        "coordinates of a model (default: 2)", least=1)
    separation: float | None = _flag(None, "simulated data", "float", "D",
        "least distance between models (default: 1; mobile: 50)", least=0)
    seed: int = _flag(0, "simulated data", "int", "S",
        "seed of every random draw", least=0, most=2**63 - 1)
    iterations: int | None = _flag(None, "simulated data", "int", "I",
        "length of the run (default: 1000; as long as recorded data; 10000 at most with "
        "--until-settled)", least=1)
    trials: int | None = _flag(None, "simulated data", "int", "T",
        "run T Monte Carlo trials, spread over the ranks", least=1)
    trial: int = _flag(0, "simulated data", "int", "K",
        "the trial to run, or the first of --trials", least=0)
    change_at: int | None = _flag(None, "simulated data", "int", "I",
        "assign the models anew at this iteration", least=1)
    drift: float | bool | None = _flag(None, "simulated data", "drift", "σ",
        f"models walk at random, by σ an iteration ({USUAL_DRIFT} if not given)", least=0, most=1e6)
    mobile: bool = _flag(False, "simulated data", "switch", "",
        "agents move towards the source that they choose")

    topology: Any = _flag(None, "graph", "source", "FILE",
        "GraphML, GML, GEXF, Pajek, JSON, Matrix Market, .mat, edge list or CSV")
    positions: Path | None = _flag(None, "graph", "path", "FILE",
        "a table of id, x, y, or of latitude and longitude")
    neighbors: int | None = _flag(None, "graph", "int", "K",
        "with --positions: link each agent to its K nearest", least=1)
    radius: float | None = _flag(None, "graph", "float", "R",
        "with --positions: link agents at most R apart (km for latitude and longitude)", above=0)

    data: Any = _flag(None, "recorded data", "source", "PATH",
        "a table with a row per agent and sample, or files or pipes as 'DIR/{agent}.csv'")
    agent_column: str | None = _flag(None, "recorded data", "text", "C",
        "the column of agents' names (default: agent)")
    target: str | None = _flag(None, "recorded data", "text", "C", "the column of d")
    regressors: Sequence[str] = _flag((), "recorded data", "columns", "C,C", "the columns of u")
    intercept: bool = _flag(False, "recorded data", "switch", "",
        "add a constant regressor, last")
    time_column: str | None = _flag(None, "recorded data", "text", "C",
        "align agents' rows by this column, instead of by their order")
    pipe_timeout: float = _flag(30.0, "recorded data", "float", "S",
        "seconds of silence on a pipe that end the run", above=0, most=1e9)
    encoding: str | None = _flag(None, "recorded data", "text", "NAME",
        "encoding of tables and graph files (default: detect)")
    decimal: str | None = _flag(None, "recorded data", "choice", "",
        "decimal mark (default: detect)", choices=("point", "comma"))
    date_order: str | None = _flag(None, "recorded data", "choice", "",
        "day or month first (default: detect)", choices=("dmy", "mdy"))

    ranks_per_agent: int = _flag(1, "placement", "int", "G",
        "split each agent's coordinates over G ranks", least=1)

    link_loss: float = _flag(0.0, "faults", "float", "P",
        "chance that a message is lost", least=0, most=1)
    fail: Sequence[str] = _flag((), "faults", "failures", "ID@I",
        "silence an agent from iteration I; repeatable")
    checkpoint_every: int | None = _flag(None, "faults", "int", "K",
        "write a checkpoint every K iterations", least=1)
    resume: Path | None = _flag(None, "faults", "path", "DIR", "finish the run in DIR")
    survive: bool = _flag(False, "faults", "switch", "",
        "outlive dead ranks; needs Open MPI's mpirun --with-ft ulfm")
    timeout: float = _flag(60.0, "faults", "float", "S",
        "seconds without progress that end a job of several ranks", least=1, most=1e9)

    out: Path | None = _flag(None, "output", "path", "DIR",
        "the run's folder (default: a new one under runs/)")
    overwrite: bool = _flag(False, "output", "switch", "", "replace an earlier run in --out")
    json: bool = _flag(False, "output", "switch", "", "print summary.json alone")
    no_report: bool = _flag(False, "output", "switch", "", "do not write report.html")
    quiet: bool = _flag(False, "output", "switch", "", "print nothing but errors")
    # fmt: on

    def __post_init__(self) -> None:
        if isinstance(self.drift, bool):
            object.__setattr__(self, "drift", USUAL_DRIFT if self.drift else None)
        for entry in fields(self):
            value = getattr(self, entry.name)
            if value is None:
                value = entry.default
            else:
                value = scenario_checks.converted(entry.name, SETTINGS[entry.name], value)
            object.__setattr__(self, entry.name, value)
        if self.resume is None or self.beta is not None:  # else the rest is in the run's folder
            scenario_checks.check_together(self)


SETTINGS: dict[str, Setting] = {entry.name: entry.metadata[""] for entry in fields(Scenario)}
DEFAULTS: dict[str, Any] = {entry.name: entry.default for entry in fields(Scenario)}
NOT_STORED = ("resume", "out", "overwrite", "json", "no_report", "quiet")
"""These say where a run's results go, so scenario.toml leaves them out."""


def with_defaults(scenario: Scenario, dim: int) -> Scenario:
    """Fill in the defaults that depend on other settings, and on the models' `dim`."""
    scale = MOBILE_SCALE if scenario.mobile else 1.0
    beta = 0.08 * scale**2 if scenario.resolution is None else scenario.resolution**2
    usual: dict[str, Any] = {"mu": min(0.01, 1 / dim), "alpha": beta / 2, "beta": beta}
    if scenario.data is None:
        usual |= {
            "models": 4 if scenario.mobile else 3,
            "dim": dim,
            "separation": scale,
            "iterations": 10_000 if scenario.until_settled else 1000,
        }
    if scenario.topology is None and scenario.positions is None:
        usual["agents"] = 80
    return replace(scenario, **{k: v for k, v in usual.items() if getattr(scenario, k) is None})
