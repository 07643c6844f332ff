"""The simulated world, and the length of a run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dm_mpi import limits
from dm_mpi.options.option import Group, given, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

MOBILE_SCALE = 50.0
"""Mobile sources lie in [−50, 50]², so models and thresholds scale by this."""
USUAL_DRIFT = 0.001
_OF_THE_WORLD = ("models", "dim", "separation", "trials", "change_at", "drift", "mobile")


@group
class SimulatedOptions(Group):
    _title = "simulated data"

    # fmt: off
    agents: int | None = option(None, "int", "N",
        "agents in a generated network (default: 80)", least=1)
    models: int | None = option(None, "int", "C",
        "true models (default: 3; mobile: 4)", least=1)
    dim: int | None = option(None, "int", "M",
        "coordinates of a model (default: 2)", least=1)
    separation: float | None = option(None, "float", "D",
        "least distance between models (default: 1; mobile: 50)", least=0)
    seed: int = option(0, "int", "S",
        "seed of every random draw", least=0, most=2**63 - 1)
    iterations: int | None = option(None, "int", "I",
        "length of the run (default: 1000; 5000 for labels; as long as recorded data; 10000 at "
        "most with --until-settled)", least=1)
    trials: int | None = option(None, "int", "T",
        "run T Monte Carlo trials, spread over the ranks", least=1)
    trial: int = option(0, "int", "K",
        "the trial to run, or the first of --trials", least=0)
    change_at: int | None = option(None, "int", "I",
        "assign the models anew at this iteration", least=1)
    drift: float | bool | None = option(None, "drift", "σ",
        f"models walk at random, by σ an iteration ({USUAL_DRIFT} if not given)", least=0, most=1e6)
    mobile: bool = option(False, "switch", "",
        "agents move towards the source that they choose")
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.data is not None:
            for name in given(s, *_OF_THE_WORLD):
                yield (
                    f"{name} is for simulated data, and --data gives recorded data. Leave one out."
                )
        if s.mobile:
            for name in given(s, "topology", "positions"):
                yield f"Under --mobile the radio decides who is linked. Leave out {name}."
            if s.dim not in (None, 2):
                yield "--mobile agents move in a plane, so their models have --dim 2."

        if s.agents is not None and s.agents > limits.MAX_AGENTS:
            yield f"--agents {s.agents:,} is past the limit of {limits.MAX_AGENTS:,}. Use fewer."
        if s.dim is not None and s.dim > limits.MAX_DIM:
            yield f"--dim {s.dim:,} is past the limit of {limits.MAX_DIM:,}. Use fewer coordinates."
