"""Small runs with liars whose place and number are known."""

import networkx as nx
import numpy as np

from dm_mpi import Scenario, decide

MODELS = np.array([[1.0, 0.0], [0.0, 1.0]])
LIARS = [0, 7, 14, 21]


def run(**settings):
    """30 agents on a ring with chords, 4 of them liars. The honest winner leads by 6 or more."""
    usual = {
        "topology": nx.circulant_graph(30, [1, 2, 5]),
        "true_models": MODELS.tolist(),
        "observers": [20, 10],
        "mu": 0.08,
        "iterations": 200,
        "rule": "signed",
        "liar": LIARS,
    }
    return decide(Scenario(**usual | settings))


def honest(result):
    return result.table[result.table.liar == 0]


def assert_won(result, within=0.04):
    assert result.agreed
    assert result.summary["doubts"] == []
    assert np.abs(honest(result)[["w_1", "w_2"]] - MODELS[0]).max(axis=None) < within
    assert set(result.summary["equivocators"]) <= set(result.summary["liars"])
