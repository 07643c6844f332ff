"""What users wait for on one or two cores: a step, a large network, a hub."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx
from bench import Bench, python_on
from rows import Figure, Row, Unavailable

from dm_mpi import Scenario, decide
from dm_mpi.formats.graphs import read_graph
from dm_mpi.formats.text import Dialect

STEP = "ns/agent-step"


def step_ns(scenario: Scenario, trials: int = 1) -> float:
    """The loop's cost of an agent-step in this process, over so many runs."""
    runs = [decide(replace(scenario, trial=trial)).summary for trial in range(trials)]
    seconds: float = sum(summary["timing"]["loop_s"] for summary in runs)
    steps: int = sum(summary["agents"] * summary["iterations"] for summary in runs)
    return 1e9 * seconds / steps


def rules(bench: Bench) -> list[Row]:
    trials = bench.size(25, 2)
    scenarios = Scenario(), Scenario(rule="plurality"), Scenario(mobile=True)
    sides = bench.alternate(*(partial(step_ns, scenario, trials) for scenario in scenarios))
    majority, plurality, mobile = (Figure(side, STEP) for side in sides)
    beside: dict[str, Any] = {"beside": "the static loop of Algorithm 1", "other": majority}
    return [
        Row(work="`plurality`, one process", figure=plurality, **beside, at_most=2),
        Row(work="`--mobile`, one process", figure=mobile, **beside, at_most=3),
    ]


def large(bench: Bench) -> list[Row]:
    many, iterations = bench.size(1_000_000, 20_000), 30
    fewer = many // 10

    def job(agents: int, ranks: int) -> dict[str, Any]:
        scenario = {"agents": agents, "iterations": iterations}
        return bench.ask(python_on(ranks), "one_run.py", scenario=scenario)

    def cost(jobs: Sequence[dict[str, Any]], agents: int) -> Figure:
        return Figure([1e9 * job["loop_s"] / agents / iterations for job in jobs], STEP)

    small, one, two = bench.alternate(
        lambda: job(fewer, 1), lambda: job(many, 1), lambda: job(many, 2)
    )
    work = f"{many:,} agents"
    peaks = Figure([job["peak"][0] / many for job in one], "bytes/agent")
    return [
        Row(
            work=work,
            figure=cost(one, many),
            beside=f"{fewer:,} agents",
            other=cost(small, fewer),
            at_most=1.3,
        ),
        Row(work=f"{work}, peak memory, set-up included", figure=peaks, at_most=1000),
        Row(
            work=f"{work}, the loop on two ranks",
            figure=cost(two, many),
            beside="one rank",
            other=cost(one, many),
            at_least=1.7,
        ),
    ]


def hub(bench: Bench) -> list[Row]:
    if not bench.hub_graph or not bench.hub_graph.is_file():
        raise Unavailable("SNAP's as20graph.txt was not found. Name it with --hub-graph.")
    graph, _ = read_graph(bench.hub_graph, Dialect())
    iterations = bench.size(1000, 20)
    graphs = bench.hub_graph, _even_graph(graph.size, len(graph.edges))
    sides = [partial(step_ns, Scenario(topology=g, iterations=iterations)) for g in graphs]
    uneven, even = bench.alternate(*sides)
    row = Row(
        work=f"`{bench.hub_graph.name}`, with its hub of {graph.degrees().max():,} neighbours",
        figure=Figure(uneven, STEP),
        beside=f"an even graph with as many agents and edges ({len(graph.edges):,})",
        other=Figure(even, STEP),
        at_most=3,
    )
    return [row]


def _even_graph(agents: int, edges: int) -> "nx.Graph[int]":
    """Random, with degrees that differ by one at most."""
    degree, extra = divmod(2 * edges, agents)
    degrees = [degree + (agent < extra) for agent in range(agents)]
    graph: nx.Graph[int] = nx.havel_hakimi_graph(degrees)
    nx.double_edge_swap(graph, nswap=2 * edges, max_tries=100 * edges, seed=0)
    return graph
