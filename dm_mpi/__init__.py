"""Decentralized decision-making over multi-task networks.

The names below are the public interface. Importing them does not start MPI.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dm_mpi import installation

__version__ = "0.1.0"

installation.guard_imports()

if TYPE_CHECKING:
    from dm_mpi.agents.array_views import Agents, Messages
    from dm_mpi.agents.rules.adaptive_weights import AdaptiveWeights
    from dm_mpi.agents.rules.anchor import Anchor
    from dm_mpi.agents.rules.array import ArrayRule
    from dm_mpi.agents.rules.base import Rule
    from dm_mpi.agents.rules.baselines import ATC, Alone
    from dm_mpi.agents.rules.exact_diffusion import ExactDiffusion
    from dm_mpi.agents.rules.gradient_tracking import GradientTracking
    from dm_mpi.agents.rules.majority import Majority
    from dm_mpi.agents.rules.multitask import Multitask
    from dm_mpi.agents.rules.plurality.rule import Plurality
    from dm_mpi.agents.views import Agent, Heard
    from dm_mpi.api import Result, check, decide, sweep
    from dm_mpi.attacks.base import Attack
    from dm_mpi.errors import InputError, RunError
    from dm_mpi.experiments.result import SweepResult
    from dm_mpi.scenario import Scenario
    from dm_mpi.stepping import Simulation

__all__ = [
    "ATC",
    "AdaptiveWeights",
    "Agent",
    "Agents",
    "Alone",
    "Anchor",
    "ArrayRule",
    "Attack",
    "ExactDiffusion",
    "GradientTracking",
    "Heard",
    "InputError",
    "Majority",
    "Messages",
    "Multitask",
    "Plurality",
    "Result",
    "Rule",
    "RunError",
    "Scenario",
    "Simulation",
    "SweepResult",
    "check",
    "decide",
    "sweep",
]

_MODULES = {
    "ATC": "agents.rules.baselines",
    "AdaptiveWeights": "agents.rules.adaptive_weights",
    "Agent": "agents.views",
    "Agents": "agents.array_views",
    "Alone": "agents.rules.baselines",
    "Anchor": "agents.rules.anchor",
    "ArrayRule": "agents.rules.array",
    "Attack": "attacks.base",
    "ExactDiffusion": "agents.rules.exact_diffusion",
    "GradientTracking": "agents.rules.gradient_tracking",
    "Heard": "agents.views",
    "InputError": "errors",
    "Majority": "agents.rules.majority",
    "Messages": "agents.array_views",
    "Multitask": "agents.rules.multitask",
    "Plurality": "agents.rules.plurality.rule",
    "Result": "api",
    "Rule": "agents.rules.base",
    "RunError": "errors",
    "Scenario": "scenario",
    "Simulation": "stepping",
    "SweepResult": "experiments.result",
    "check": "api",
    "decide": "api",
    "sweep": "api",
}


def __getattr__(name: str) -> Any:
    # On demand, so that `--help` is quick and a run can cap BLAS threads before NumPy loads.
    if name in _MODULES:
        installation.require_compiled()
        return getattr(importlib.import_module(f"dm_mpi.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'dm_mpi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
