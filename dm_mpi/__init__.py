"""Decentralized decision-making over multi-task networks.

The names below are the public interface. Importing them does not start MPI.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dm_mpi import installation

__version__ = "0.1.0"

installation.guard_imports()

if TYPE_CHECKING:
    from dm_mpi.agents.rules.anchor import Anchor
    from dm_mpi.agents.rules.base import Rule
    from dm_mpi.agents.rules.baselines import ATC, Alone
    from dm_mpi.agents.rules.majority import Majority
    from dm_mpi.agents.rules.plurality.rule import Plurality
    from dm_mpi.agents.views import Agent, Heard
    from dm_mpi.api import Result, check, decide
    from dm_mpi.attacks.base import Attack
    from dm_mpi.errors import InputError, RunError
    from dm_mpi.scenario import Scenario
    from dm_mpi.stepping import Simulation

__all__ = [
    "ATC",
    "Agent",
    "Alone",
    "Anchor",
    "Attack",
    "Heard",
    "InputError",
    "Majority",
    "Plurality",
    "Result",
    "Rule",
    "RunError",
    "Scenario",
    "Simulation",
    "check",
    "decide",
]

_MODULES = {
    "ATC": "agents.rules.baselines",
    "Agent": "agents.views",
    "Alone": "agents.rules.baselines",
    "Anchor": "agents.rules.anchor",
    "Attack": "attacks.base",
    "Heard": "agents.views",
    "InputError": "errors",
    "Majority": "agents.rules.majority",
    "Plurality": "agents.rules.plurality.rule",
    "Result": "api",
    "Rule": "agents.rules.base",
    "RunError": "errors",
    "Scenario": "scenario",
    "Simulation": "stepping",
    "check": "api",
    "decide": "api",
}


def __getattr__(name: str) -> Any:
    if name in __all__:
        installation.require_compiled()
    # On demand, so that `--help` is quick and a run can cap BLAS threads before NumPy loads.
    if name in _MODULES:
        return getattr(importlib.import_module(f"dm_mpi.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'dm_mpi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
