"""A rank for each agent, beside bare exchanges of the same messages on the same links."""

import json
from typing import Any

from bench import Bench, python_on, run
from rows import Figure, Row
from traffic import traffic

from dm_mpi import Scenario


def static(bench: Bench) -> list[Row]:
    ranks, iterations = bench.ranks, bench.size(1000, 100)
    links, widths, _ = traffic(Scenario(agents=ranks), ranks)
    python = python_on(ranks)

    def program() -> dict[str, Any]:
        out = bench.folder() / "run"
        flags = f"--agents {ranks} --iterations {iterations} --no-report".split()
        wall_s = run([*python, "-m", "dm_mpi.run", *flags, "--out", out])
        return {**json.loads((out / "summary.json").read_text())["timing"], "wall_s": wall_s}

    def floor() -> dict[str, Any]:
        return bench.ask(python, "bare.py", links=links, widths=widths, iterations=iterations)

    sides = bench.alternate(program, floor)
    loops = [_per_iteration([job["loop_s"] for job in jobs], iterations) for jobs in sides]
    walls = [Figure([job["wall_s"] for job in jobs], "s") for jobs in sides]
    return [
        Row(
            work=f"the loop, {ranks} ranks, default scenario, metrics on",
            figure=loops[0],
            beside="two bare persistent exchanges an iteration",
            other=loops[1],
            at_most=1.5,
        ),
        Row(
            work="the whole process, same run, no report",
            figure=walls[0],
            beside=f"{ranks} ranks that import NumPy and mpi4py and do those exchanges",
            other=walls[1],
            at_most=1.3,
        ),
    ]


def mobile(bench: Bench) -> list[Row]:
    ranks, iterations = bench.ranks, bench.size(1000, 300)
    job = bench.ask(python_on(ranks), "mobile.py", iterations=iterations, repeats=bench.repeats)
    row = Row(
        work=f"`--mobile`, {ranks} ranks",
        figure=_per_iteration(job["mobile"], iterations),
        beside="the static loop",
        other=_per_iteration(job["static"], iterations),
        at_most=2.5,
    )
    return [row]


def delay(bench: Bench) -> list[Row]:
    ranks, iterations = bench.ranks, bench.size(1000, 100)
    job = bench.ask(python_on(ranks), "delay.py", iterations=iterations, repeats=bench.repeats)
    return [
        Row(
            work=f"`atc` with `--delay 4`, {ranks} ranks{detail}",
            figure=_per_iteration(job[f"{name} 4"], iterations),
            beside="without delay",
            other=_per_iteration(job[f"{name} 0"], iterations),
            at_least=2,
        )
        for name, detail in (("steady", ""), ("pausing", " that pause at random"))
    ]


def _per_iteration(seconds: list[float], iterations: int) -> Figure:
    return Figure([1e3 * s / iterations for s in seconds], "ms/iteration")
