"""Rules beside the same algorithms in other packages, on the same graph and samples."""

import os
import shutil
import sys
import sysconfig
from collections.abc import Callable, Sequence
from pathlib import Path

import networkx as nx
import numpy as np
from bench import HERE, Bench, python_on, run
from rows import Failed, Figure, Row, Unavailable

from dm_mpi import Scenario, decide
from dm_mpi.arrays import Floats
from dm_mpi.cli.launcher import attempt
from dm_mpi.world.generated import random_network

MU = 0.01
ROUNDING = 1e-12


def disropt(bench: Bench) -> list[Row]:
    venv = _installed("disropt", "0.1.9", lambda: sys.executable)
    problem, _, _ = _problem(bench, bench.ranks, bench.size(1000, 50))
    job = bench.ask(
        python_on(bench.ranks),
        "atc_disropt.py",
        packages=sysconfig.get_path("purelib", "venv", {"base": str(venv)}),
        problem=str(problem),
        mu=MU,
        iterations=bench.size(200, 20),
        repeats=bench.repeats,
    )
    row = Row(
        work=f"`--rule atc`, {bench.ranks} ranks",
        figure=Figure([1e3 * seconds for seconds in job["ours"]], "ms/iteration"),
        beside=f"the same diffusion LMS through DISROPT 0.1.9 ({_same_w(job['gaps'])})",
        other=Figure([1e3 * seconds for seconds in job["theirs"]], "ms/iteration"),
        at_least=15,
    )
    return [row]


def decent_bench(bench: Bench) -> list[Row]:
    agents, iterations = bench.size((80, 1000), (10, 50))
    ours, theirs, gaps = _beside_decent_bench(bench, "atc", "ATC", agents, iterations)
    row = Row(
        work=f"`--rule atc`, one process, {agents} agents",
        figure=Figure(ours, "ns/agent-step"),
        beside=f"ATC in decent-bench 0.3.0 ({_same_w(gaps)})",
        other=Figure(theirs, "ns/agent-step"),
        at_least=500,
    )
    return [row]


def exact_methods(bench: Bench) -> list[Row]:
    agents, iterations = bench.size((20, 300), (10, 50))
    return [
        Row(
            work=f"`--rule {rule}`: the largest difference in w from {algorithm} in decent-bench "
            f"0.3.0, after {iterations} iterations of {agents} agents",
            figure=Figure(_beside_decent_bench(bench, rule, algorithm, agents, iterations)[2], ""),
            at_most=ROUNDING,
        )
        for rule, algorithm in (("exact-diffusion", "ED"), ("gradient-tracking", "ATC_Tracking"))
    ]


def _beside_decent_bench(
    bench: Bench, rule: str, algorithm: str, agents: int, iterations: int
) -> tuple[list[float], list[float], list[float]]:
    """By repeat: each side's nanoseconds for an agent-step, and the largest difference in w."""
    python = _installed("decent-bench", "0.3.0", lambda: _python313(bench.python313)) / "bin/python"
    problem, graph, samples = _problem(bench, agents, iterations)
    ours, theirs, gaps = [], [], []
    for _ in range(bench.repeats):
        job = bench.ask(
            [python], "in_decent_bench.py", problem=str(problem), mu=MU, algorithm=algorithm
        )
        drawn = [own[order] for own, order in zip(samples, job["order"], strict=True)]
        data = {agent: (own[:, 0], own[:, 1:]) for agent, own in enumerate(drawn)}
        result = decide(Scenario(rule=rule, mu=MU, topology=graph, data=data))
        ours.append(1e9 * result.summary["timing"]["loop_s"] / agents / iterations)
        theirs.append(1e9 * job["loop_s"] / agents / iterations)
        gaps.append(float(np.abs(result.w - job["w"]).max()))
    return ours, theirs, gaps


def _problem(bench: Bench, agents: int, iterations: int) -> tuple[Path, "nx.Graph[int]", Floats]:
    """The default graph, and rows (d, u) from three models, also as a file for the peer."""
    edges = random_network(agents, np.random.default_rng([0, 0])).edges
    graph: nx.Graph[int] = nx.empty_graph(agents)
    graph.add_edges_from(edges.tolist())
    random = np.random.default_rng(0)
    observed = random.uniform(-1, 1, (3, 2))[random.integers(3, size=agents)]
    u = random.normal(size=(agents, iterations, 2))
    d = np.einsum("kim,km->ki", u, observed) + random.normal(0, 0.1, (agents, iterations))
    samples, path = np.dstack([d, u]), bench.folder() / "problem.npz"
    np.savez(path, samples=samples, adjacency=nx.to_numpy_array(graph))
    return path, graph, samples


def _same_w(gaps: Sequence[float]) -> str:
    gap = np.max(gaps)
    if not gap <= ROUNDING:
        raise Failed(f"the two sides do not compute the same w: they differ by {gap:.1e}.")
    return f"w differs by {gap:.0e}"


def _installed(package: str, version: str, python: Callable[[], str]) -> Path:
    """The package's own venv, beside the project's. It is made on first use."""
    venv = HERE.parent / f".venv-{package}"
    record = f"lib/*/site-packages/{package.replace('-', '_')}-{version}.dist-info"
    finished = venv / "installed"
    if not (finished.exists() and any(venv.glob(record))):
        print(f"Installing {package} {version} into {venv.name}.", file=sys.stderr)
        try:
            run([python(), "-m", "venv", venv])
            run([venv / "bin/python", "-m", "pip", "install", f"{package}=={version}"])
        except Failed as error:
            raise Unavailable(f"{package} {version} could not be installed: {error}") from None
        finished.touch()
    return venv


def _python313(named: str | None) -> str:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    usual = [sys.executable, "python3.13", *map(str, pyenv.glob("versions/3.13*/bin/python"))]
    for python in filter(None, map(shutil.which, [named] if named else usual)):
        if attempt([python, "-c", "import sys; sys.exit(sys.version_info < (3, 13))"], 60)[0] == 0:
            return python
    found = f"{named} is not one" if named else "neither PATH nor pyenv has one"
    raise Unavailable(f"decent-bench needs a Python 3.13, and {found}. Name it with --python313.")
