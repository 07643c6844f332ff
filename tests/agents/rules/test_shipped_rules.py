"""The rules from the literature, against plain NumPy on the same samples."""

import networkx as nx
import numpy as np
import pytest
from support import ROOT, regression_data

from dm_mpi import ATC, AdaptiveWeights, Multitask, Scenario, decide
from dm_mpi.agents.rules import RULES
from dm_mpi.engine.plugins import registered

GRAPH = nx.lollipop_graph(4, 5)
MU, LENGTH = 0.05, 60
DATA = regression_data(np.random.default_rng(1).uniform(-1, 1, (9, 3)), LENGTH)
LINKED = nx.to_numpy_array(GRAPH) + np.eye(9)
SIZES = LINKED.sum(axis=1)
UNIFORM = LINKED / SIZES[:, None]
METROPOLIS = LINKED / np.maximum.outer(SIZES, SIZES)
METROPOLIS += np.diag(1 - METROPOLIS.sum(axis=1))


def gradient(i, w):
    return np.array([-(d[i] - u[i] @ w[k]) * u[i] for k, (d, u) in DATA.items()])


def multitask(i, w, kept):
    return w - MU * gradient(i, w) + MU * 0.7 * (UNIFORM @ w - w)


def adaptive_weights(i, w, kept):
    psi = w - MU * gradient(i, w)
    squares = ((psi[None] - w[:, None]) ** 2).sum(axis=2)
    kept["gamma2"] = 0.8 * kept.get("gamma2", 0) + 0.2 * squares
    weights = LINKED / kept["gamma2"]
    return weights @ psi / weights.sum(axis=1, keepdims=True)


def exact_diffusion(i, w, kept):
    before, kept["psi"] = kept.get("psi", 0), w - MU * gradient(i, w)
    return (np.eye(9) + METROPOLIS) / 2 @ (kept["psi"] + w - before)


def gradient_tracking(i, w, kept):
    before, kept["g"] = kept.get("g", 0), gradient(i, w)
    kept["y"] = METROPOLIS @ kept.get("y", 0 * w) + kept["g"] - before
    return METROPOLIS @ (w - MU * kept["y"])


def metropolis_atc(i, w, kept):
    return METROPOLIS @ (w - MU * gradient(i, w))


@pytest.mark.parametrize(
    ("rule", "oracle"),
    [
        (Multitask(eta=0.7), multitask),
        (AdaptiveWeights(rate=0.2), adaptive_weights),
        ("exact-diffusion", exact_diffusion),
        ("gradient-tracking", gradient_tracking),
        (ATC(weights="metropolis"), metropolis_atc),
    ],
)
def test_each_follows_its_formula(rule, oracle):
    w, kept = np.zeros((9, 3)), {}
    for i in range(LENGTH):
        w = oracle(i, w, kept)
    result = decide(Scenario(rule=rule, topology=GRAPH, data=DATA, mu=MU))
    assert result.w == pytest.approx(w, abs=1e-13)


@pytest.mark.parametrize("rule", ["exact-diffusion", "gradient-tracking"])
def test_the_exact_methods_reach_the_mean_of_different_levels(rule):
    levels = np.arange(9.0) ** 2
    data = {k: (np.full(1500, level), np.ones((1500, 1))) for k, level in enumerate(levels)}
    result = decide(Scenario(rule=rule, topology=GRAPH, data=data, mu=0.05))
    assert result.w[:, 0] == pytest.approx(np.full(9, levels.mean()), abs=1e-6)


@pytest.mark.parametrize(
    "fault",
    [{}, {"link_loss": 0.1}, {"fail": ["3@2"]}, {"quantize": 8}, {"delay": 1}, {"mobile": True}],
)
def test_any_fault_puts_an_exact_method_in_doubt(fault):
    result = decide(Scenario(rule="exact-diffusion", agents=8, iterations=5, **fault))
    assert ("biased" in str(result.summary["doubts"])) == bool(fault)


@pytest.mark.parametrize(
    "name", ["multitask", "adaptive-weights", "exact-diffusion", "gradient-tracking"]
)
def test_each_is_short_and_mixes_no_agents(name):
    module = name.replace("-", "_")
    assert len((ROOT / f"dm_mpi/agents/rules/{module}.py").read_text().splitlines()) < 40

    class Tried(registered(RULES[name])):  # only a user's class is tried in two placements
        pass

    notes = decide(Scenario(rule=Tried, agents=12, iterations=10)).summary["notes"]
    assert "Tried" not in str(notes)
