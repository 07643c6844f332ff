"""The product against the literal transcription, at every iteration."""

import networkx as nx
import numpy as np
import pytest
from agents.paper.oracle import Paper
from support import Stepper, regression_data

from dm_mpi.agents import draws


def hub(leaves):
    graph = nx.star_graph(leaves)
    graph.add_edges_from((k, k + 1) for k in range(1, leaves, 3))
    return graph


def compare(graph, models, iterations, gaps=0.0, noise=0.15, **settings):
    size, dim = len(graph), len(models[0])
    random = np.random.default_rng(size)
    data = regression_data(random.choice(models, size), iterations, noise=noise)
    for d, _ in data.values():
        d[:-1][random.random(iterations - 1) < gaps] = np.nan
    settings = {"mu": 0.2, "alpha": 0.04, "beta": 0.08, "nu": 0.005} | settings
    product = Stepper(topology=graph, data=data, seed=5, **settings)
    paper = Paper(
        nx.to_numpy_array(graph),
        dim,
        *(settings[name] for name in ("mu", "alpha", "beta", "nu")),
        anchor=settings.get("anchor"),
        test_psi=settings.get("cluster_test") == "psi",
    )
    keys = draws.keys(5, 0, range(size))
    for i in range(1, iterations + 1):
        d, u = (np.array([pair[part][i - 1] for pair in data.values()]) for part in (0, 1))
        tie, pick = (draws.uniforms(keys, i, purpose)[:, 0] for purpose in (draws.TIE, draws.PICK))
        paper.iterate(d, u, tie, pick)
        product.step()
        for name in ("psi", "phi", "w"):
            assert np.allclose(product[name], getattr(paper, name), rtol=0, atol=1e-12), (name, i)
        if paper.m is None:
            assert np.array_equal(product["agreement"], paper.p), i
        else:
            assert product["source"].tolist() == [0 if s is None else s + 1 for s in paper.s], i
            assert np.allclose(product["anchor_vector"], paper.psi_breve, rtol=0, atol=1e-12), i
    block = product.simulation.block
    keys = block.link_keys()
    kinds = ((paper.A_dot > 0) + 2 * (paper.A_ddot > 0))[keys & 0xFFFFFFFF, keys >> 32]
    informed = np.array([paper.m is None or s is not None for s in paper.s])[keys >> 32]
    assert np.array_equal(block.link_kinds(), kinds * informed)
    return paper


SQUARE = [(-0.8, -0.7), (0.9, -0.6), (0.7, 0.8), (-0.6, 0.9)]
NETWORK = nx.random_geometric_graph(36, 0.27, seed=1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"nu": 0.9},
        {"cluster_test": "psi"},
        {"gaps": 0.3},
        {"mu": np.linspace(0.05, 0.3, 36)},
    ],
    ids=lambda settings: "-".join(settings) or "as printed",
)
def test_algorithm_1_matches_with_every_case_of_switching(settings):
    paper = compare(NETWORK, SQUARE, 100, **settings)
    assert paper.cases["first"] > 0 < paper.cases["second"]
    assert paper.cases["tie"] > 0 or "gaps" in settings


@pytest.mark.parametrize("dim", [1, 3, 5])
def test_algorithm_1_matches_in_other_dimensions(dim):
    models = np.outer([-1, 0.1, 1], np.ones(dim))
    assert compare(NETWORK, models, 100).cases["first"] > 0


@pytest.mark.parametrize("leaves", [20, 63, 64, 150])
def test_labels_hold_at_a_hub(leaves):
    continuum = np.random.default_rng(0).uniform(-0.6, 0.6, (12, 2))
    assert compare(hub(leaves), continuum, 40, mu=0.15, noise=0.3).cases["first"] > 0


@pytest.mark.parametrize("settings", [{"anchor": 22}, {"anchor": 17, "gaps": 0.3}])
def test_algorithm_2_matches(settings):
    graph = nx.disjoint_union(NETWORK, nx.path_graph(3))  # the path never finds a source
    paper = compare(graph, SQUARE, 100, rule="anchor", **settings)
    assert paper.s[-1] is None
    assert paper.A_ddot.any()
