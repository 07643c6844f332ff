"""One of decent-bench's algorithms on its least-squares cost, a sample at a time."""

import time
from typing import Any

import networkx as nx
import numpy as np
from decent_array import interoperability as iop
from decent_array.types import Devices, Frameworks
from decent_bench.agents import Agent
from decent_bench.algorithms import p2p
from decent_bench.benchmark import configure
from decent_bench.costs import LinearRegressionCost
from decent_bench.networks import P2PNetwork
from serving import Answer, serve


class OneSampleCost(LinearRegressionCost):  # type: ignore[misc]
    """Version 0.3.0 squeezes the target of a batch of one to a scalar, and then fails on it."""

    def __init__(self, dataset: Any) -> None:
        super().__init__(dataset, batch_size=1)
        self.order: list[int] = []

    def _get_batch_data(self, indices: Any = "batch") -> Any:
        regressors, gram, target = super()._get_batch_data(indices)
        self.order.append(int(self.batch_used[0]))
        return regressors, gram, iop.reshape(target, (-1,))


def measure(problem: str, mu: float, algorithm: str) -> Answer:
    """It draws each agent's samples in an `order` of its own, which the answer tells."""
    configure(Frameworks.NUMPY, Devices.CPU, seed=0)
    with np.load(problem) as stored:
        samples, adjacency = stored["samples"], stored["adjacency"]
    iterations = samples.shape[1]
    datasets = [[(iop.from_numpy(s[1:]), iop.from_numpy(s[:1])) for s in own] for own in samples]
    costs = [OneSampleCost(dataset) for dataset in datasets]
    agents = [Agent(cost, state_snapshot_period=iterations) for cost in costs]
    network = P2PNetwork(nx.from_numpy_array(adjacency), agents)
    if algorithm == "ATC":  # the others keep its own Metropolis weights
        linked = adjacency + np.eye(len(agents))
        network.weights = iop.from_numpy(linked / linked.sum(axis=1, keepdims=True))
    start = time.perf_counter()
    getattr(p2p, algorithm)(step_size=mu).run(network, iterations)
    loop_s = time.perf_counter() - start
    order = [cost.order[:iterations] for cost in costs]
    return {"loop_s": loop_s, "order": order, "w": [iop.to_numpy(a.x).tolist() for a in agents]}


if __name__ == "__main__":
    serve(measure)
