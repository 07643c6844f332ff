"""Diffusion LMS with a rank for each agent: `--rule atc` in turn with DISROPT, in one job."""

import sys
import time
from typing import Any

import numpy as np
from bare import WORLD
from serving import Answer, serve

from dm_mpi import Scenario, decide


def through_disropt(neighbours: list[int], samples: Any, mu: float) -> tuple[float, Any]:
    """Its `Consensus` combines, so a step of LMS before each of its iterations makes ATC."""
    from disropt.agents import Agent
    from disropt.algorithms import Consensus

    weights = dict.fromkeys(neighbours, 1 / (len(neighbours) + 1))
    agent = Agent(in_neighbors=neighbours, out_neighbors=neighbours, in_weights=weights)
    consensus = Consensus(agent, np.zeros(samples.shape[1] - 1))
    WORLD.Barrier()
    start = time.perf_counter()
    for sample in samples:
        d, u, w = sample[0], sample[1:], consensus.get_result()
        consensus.x = w + mu * (d - u @ w) * u
        consensus.iterate_run()
    WORLD.Barrier()
    return time.perf_counter() - start, consensus.get_result()


def measure(packages: str, problem: str, mu: float, iterations: int, repeats: int) -> Answer:
    """DISROPT does only the first `iterations`, and its w is checked against a run as short."""
    sys.path.append(packages)  # last, so that both sides share NumPy, mpi4py and MPI
    with np.load(problem) as stored:
        samples, adjacency = stored["samples"], stored["adjacency"]
    neighbours = np.flatnonzero(adjacency[WORLD.rank]).tolist()

    def scenario(length: int) -> Scenario:
        if WORLD.rank:
            return Scenario()  # only the root's is run
        import networkx as nx

        data = {k: (own[:length, 0], own[:length, 1:]) for k, own in enumerate(samples)}
        return Scenario(rule="atc", mu=mu, topology=nx.from_numpy_array(adjacency), data=data)

    expected = decide(scenario(iterations), WORLD).w
    ours, theirs, gaps = [], [], []
    for _ in range(repeats):
        summary = decide(scenario(samples.shape[1]), WORLD).summary
        ours.append(summary["timing"]["loop_s"] / summary["iterations"])
        seconds, w = through_disropt(neighbours, samples[WORLD.rank, :iterations], mu)
        theirs.append(seconds / iterations)
        gaps.append(float(np.abs(np.array(WORLD.allgather(w)) - expected).max()))
    return {"ours": ours, "theirs": theirs, "gaps": gaps}


if __name__ == "__main__":
    serve(measure, WORLD.rank == 0)
