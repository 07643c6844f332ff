"""Measurements without a target: memory in rank groups, and what a cost model rests on."""

import math
from dataclasses import replace
from functools import partial
from statistics import linear_regression

import networkx as nx
import numpy as np
from bench import Bench, python_on
from rows import Figure, Listing, number
from traffic import traffic

from dm_mpi import Scenario, decide
from dm_mpi.arrays import Floats

GROUP_SIZES = (1, 2, 4)


def groups(bench: Bench) -> list[Listing]:
    agents, dim = bench.size(4, 3), bench.size(100_000, 20_000)

    def growth_mb(group: int) -> list[float]:
        """By rank. It is idle after a run that loads the same code but holds nothing."""
        shared = {"agents": agents, "ranks_per_agent": group, "iterations": 20}
        scenarios = {"first": shared | {"dim": max(GROUP_SIZES)}, "scenario": shared | {"dim": dim}}
        job = bench.ask(python_on(agents * group), "one_run.py", **scenarios)
        return [(peak - idle) / 1e6 for peak, idle in zip(job["peak"], job["idle"], strict=True)]

    sides = bench.alternate(*(partial(growth_mb, group) for group in GROUP_SIZES))
    lines = [
        (
            group,
            agents * group,
            Figure([max(ranks[1:]) for ranks in jobs], "MB"),
            Figure([ranks[0] for ranks in jobs], "MB"),
        )
        for group, jobs in zip(GROUP_SIZES, sides, strict=True)
    ]
    title = f"Peak memory above an idle rank's, for {agents} agents with M = {dim:,}:"
    columns = ("`--ranks-per-agent`", "ranks", "the largest rank but the root", "the root")
    return [Listing(title, columns, lines)]


def cost_model(bench: Bench) -> list[Listing]:
    sizes = [8**power for power in range(1, 8)]
    most = bench.size(20_000, 10)
    exchanges = [(size, min(most, 500_000_000 // size)) for size in sizes]
    runs = bench.size(
        [(20, 10_000), (80, 10_000), (1000, 1000), (10_000, 300), (100_000, 50)],
        [(80, 20), (1000, 10)],
    )
    job = bench.ask(
        python_on(2), "two_ranks.py", exchanges=exchanges, runs=runs, repeats=bench.repeats
    )
    bare = np.array(job["bare"])
    latency, per_byte = bare[0], (bare[-1] - bare[0]) / (sizes[-1] - sizes[0])
    by_size = Listing(
        f"One bare exchange on two ranks. The smallest gives a latency of {_micro(latency)}, and "
        f"the largest a bandwidth of {Figure((1e-9 / per_byte).tolist(), 'GB/s')} each way:",
        ("bytes each way", "measured", "latency + bytes / bandwidth"),
        [
            (size, _micro(times), _micro(latency + size * per_byte))
            for size, times in zip(sizes, bare, strict=True)
        ],
    )
    lines = []
    for (agents, _), half, whole in zip(runs, job["half"], job["whole"], strict=True):
        links, widths, cut = traffic(Scenario(agents=agents), 2)
        sent = 8 * sum(widths) * max(sum(rank["sends"]) for rank in links)
        step = Figure([1e9 * seconds / (agents // 2) for seconds in half], "ns")
        predicted = _micro(np.array(half) + len(widths) * latency + sent * per_byte)
        measured = _micro(np.array(whole))
        lines.append((agents, step, cut, sent, predicted, measured, measured.over(predicted)))
    check = Listing(
        "An iteration on two ranks, predicted as N/2 × agent-step + 2 × latency + bytes / "
        "bandwidth. The agent-step is that of one process with N/2 agents:",
        ("N", "agent-step", "cut links", "bytes a rank sends", "predicted", "measured", "ratio"),
        lines,
    )
    return [by_size, check]


def _micro(seconds: Floats) -> Figure:
    return Figure((1e6 * seconds).tolist(), "µs")


def rings(bench: Bench) -> list[Listing]:
    diameters = bench.size([5, 10, 20, 40, 80, 160, 320], [5, 10, 20])
    lines, stops = [], []
    for diameter in diameters:
        ring = nx.cycle_graph(2 * diameter)
        scenario = Scenario(rule="plurality", until_settled=True, topology=ring, trials=1)
        runs = [decide(replace(scenario, seed=seed)) for seed in range(bench.repeats)]
        settled = [float(at) for run in runs for at in run.trials["settled_at"].dropna()]
        stopped = [run.summary["iterations"] for run in runs if run.summary["ended"] == "settled"]
        stops += [(diameter, iteration) for iteration in stopped]
        figures = [Figure(values, "") if values else "never" for values in (settled, stopped)]
        lines.append((len(ring), diameter, *figures, f"{len(stopped)} of {len(runs)}"))
    title = "Iterations of `--rule plurality --until-settled` on rings, with a seed for each repeat"
    if len({diameter for diameter, _ in stops}) > 1:
        slope, start = linear_regression([d for d, _ in stops], [i for _, i in stops])
        title += f". By least squares it stops at {math.ceil(start)} + {number(slope)} × diameter"
    columns = ("agents", "diameter", "w settled at", "agents stopped at", "runs that stopped")
    return [Listing(title + ":", columns, lines)]
