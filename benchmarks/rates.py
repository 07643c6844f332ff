"""Success rates that the docs quote, beyond those of `dm-mpi reproduce`.

python benchmarks/rates.py [GRAPH_FILE...]
"""

import sys

import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist, squareform

from dm_mpi import Scenario, decide

PLURALITY = {"rule": "plurality", "separation": 0.57}


def rate(title: str, word: str, **settings: object) -> None:
    trials = decide(Scenario(**settings)).trials
    latest = trials.settled_at.max()
    print(f"{title}: {word} in {trials[word].sum()} of {len(trials)}, settled by {latest:.0f}")


def beside_a_fusion_centre(trials: int) -> None:
    measured = fused = 0.0
    for trial in range(trials):
        result = decide(Scenario(trial=trial, iterations=4000, **PLURALITY))
        table = result.table
        winners = table[table.observed_model == result.summary["truth"]["model"]]
        measured += result.history.msd_w[1500:].mean() / trials
        fused += 0.01 * 2 * winners.noise_variance.mean() / (2 * len(winners)) / trials
    print(f"MSD of w {10 * np.log10(measured):.1f} dB, fusion centre {10 * np.log10(fused):.1f} dB")


def after_two_roots(trials: int) -> None:
    """The second root is whoever the largest part has elected."""
    wins = 0
    for trial in range(trials):
        first = decide(Scenario(trial=trial, fail=["0@300"], iterations=599, **PLURALITY))
        second = first.table.root.mode()[0]
        result = decide(Scenario(trial=trial, fail=["0@300", f"{second}@600"], **PLURALITY))
        wins += result.summary["truth"]["plurality"]
    print(f"losing two roots: plurality in {wins} of {trials}")


def swarms(trials: int) -> None:
    correct, arrived, spacings = 0, 0, []
    for trial in range(trials):
        result = decide(Scenario(mobile=True, trial=trial))
        truth, places = result.summary["truth"], result.table[["x", "y"]].to_numpy()
        off = np.linalg.norm(places.mean(axis=0) - truth["models"][truth["model"] - 1])
        correct += truth["correct"]
        arrived += truth["correct"] and off < 5 and result.summary["parts"] == 1
        spacings.append(np.sort(squareform(pdist(places)))[:, 1])
    print(
        f"swarms: correct in {correct} of {trials}, arrived in one piece in {arrived}; nearest "
        f"neighbour at {np.mean(spacings):.1f}, never under {np.min(spacings):.1f}"
    )


def main() -> None:
    swarms(300)
    change = {"models": 4, "change_at": 600, "iterations": 1200}
    rate("anchor, with a change", "correct", rule="anchor", anchor=10, trials=1000, **change)
    for models in (2, 3, 5, 8):
        rate(f"plurality, C = {models}", "plurality", models=models, trials=250, **PLURALITY)
    beside_a_fusion_centre(20)
    after_two_roots(100)
    rate("with a change", "plurality", trials=100, **change, **PLURALITY)
    rate("10,000 agents", "plurality", agents=10_000, iterations=400, trials=20, **PLURALITY)
    for models in (2, 3, 4, 5):
        close = {"models": models, "separation": 0.57, "iterations": 2000}
        rate(f"psi test, C = {models}", "correct", cluster_test="psi", trials=200, **close)
    graphs = {"ring": nx.cycle_graph(80), "grid": nx.grid_2d_graph(8, 10)}
    for title, graph in (graphs | {path: path for path in sys.argv[1:]}).items():
        rate(title, "plurality", topology=graph, iterations=500, trials=100, **PLURALITY)


if __name__ == "__main__":
    main()
