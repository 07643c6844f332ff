"""Algorithm 1 on one core, beside the same arithmetic as a C loop compiled for this processor."""

import ctypes
import os
import subprocess
import time
from collections.abc import Callable

import numpy as np
from bench import HERE, Bench
from rows import Failed, Figure, Row
from workloads import STEP

from dm_mpi import Scenario, decide
from dm_mpi.arrays import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import RunContext
from dm_mpi.engine.single_run import SingleRun

DIMS = (2, 10, 100)


def loop_in_c(bench: Bench, scenario: Scenario) -> Callable[[], tuple[float, Floats]]:
    """A call that gives its seconds and its w."""
    library = bench.folder() / "algorithm_1.so"
    flags = f"-O3 -march=native -ffp-contract=off -fno-math-errno -fPIC -shared -DM={scenario.dim}"
    compiler = os.environ.get("CC", "cc").split()
    source = HERE / "jobs/algorithm_1.c"
    subprocess.run([*compiler, *flags.split(), source, "-o", library, "-lm"], check=True)
    run = RunContext(lambda: scenario, Communicator())
    simulation, settings = SingleRun(run).simulation, run.config.settings
    block, world = simulation.block, simulation.source
    z, observed, _ = world.observed
    inputs = [np.append(block.links.start, block.links.stop[-1]), block.links.row, block.keys]
    tuning = np.array([block.mu[0], settings.alpha, settings.beta, settings.nu])
    inputs += [observed, z, world.deviations, tuning]

    def call() -> tuple[float, Floats]:
        w, sums = np.zeros((block.size, block.dim)), np.zeros((world.length, 10 + 2 * len(z)))
        arrays = [array.ctypes for array in (*inputs, w, sums)]
        function, start = ctypes.CDLL(str(library)).run, time.perf_counter()
        function(block.size, len(z), world.length, *arrays)
        return time.perf_counter() - start, w

    return call


def algorithm_1(bench: Bench) -> list[Row]:
    return [_row(bench, Scenario(dim=dim, iterations=bench.size(1000, 50))) for dim in DIMS]


def _row(bench: Bench, scenario: Scenario) -> Row:
    in_c, result = loop_in_c(bench, scenario), decide(scenario)
    if not np.array_equal(in_c()[1], result.w):
        raise Failed(f"the C loop gave another w at M = {scenario.dim}")
    ns = 1e9 / (len(result.w) * result.summary["iterations"])
    ours, theirs = bench.alternate(
        lambda: ns * min(decide(scenario).summary["timing"]["loop_s"] for _ in range(5)),
        lambda: ns * min(in_c()[0] for _ in range(5)),
    )
    return Row(
        work=f"Algorithm 1 at M = {scenario.dim}, one core",
        figure=Figure(ours, STEP),
        beside="the same as one plain C loop",
        other=Figure(theirs, STEP),
        at_most=1.3,
    )
