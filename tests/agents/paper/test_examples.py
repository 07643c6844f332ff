"""The paper's worked examples, and the locality that it assumes."""

import networkx as nx
import numpy as np
import pytest
from support import STRONGEST, Stepper, level_data, regression_data

from dm_mpi.agents.steps.switch import Switch


def test_the_labelling_example():
    run = Stepper(topology=nx.star_graph(5))  # k, ℓ, m, n, o, q
    green, red, blue = (0, 0), (1, 0), (0, 1)
    run.simulation.block.inboxes[0].messages["w"][:] = [green, red, red, green, blue, green]
    assert Switch(run.simulation.block).labels(0) == [37, 24, 24, 37, 2, 37]


def test_the_second_case_breaks_an_equilibrium():
    graph, levels = nx.cycle_graph(7), np.array([0.0, 0, 0, 1, 1, 1, 1])
    for k in graph:  # every agent is in its neighbourhood's majority
        assert sum(levels[n] == levels[k] for n in graph[k]) + 1 > (len(graph[k]) + 1) / 2
    ends = set()
    for seed in range(12):
        run = Stepper(
            topology=graph, data=level_data(levels, 1001), mu=1.0, seed=seed, cluster_test="psi"
        )
        assert np.ptp(run.step()["w"]) == 1
        assert np.ptp(run.step(1000)["w"]) < 1e-9
        ends.add(round(run["w"][0, 0]))
    assert ends == {0, 1}


def test_the_anchor_vector_spreads_as_in_28_to_30():
    m, el, k = range(3)
    data = regression_data([(1, 0), (0, 1), (-1, 0)], 5)
    run = Stepper(topology=nx.path_graph(3), data=data, rule="anchor", anchor=m)
    breve, s = run["anchor_vector"], run["source"]  # a source is stored plus one
    assert not breve.any()
    assert not s.any()
    first_psi = run.step()["psi"][m].copy()
    assert (breve[k].tolist(), s[k]) == ([0, 0], 0)
    assert (breve[el].tolist(), s[el]) == (first_psi.tolist(), m + 1)
    run.step()
    assert (breve[k].tolist(), s[k]) == (first_psi.tolist(), el + 1)
    assert (breve[el].tolist(), s[el]) == (run["psi"][m].tolist(), m + 1)


@pytest.mark.parametrize(
    ("rule", "exchanges"),
    [("majority", 2), ("anchor", 2), ("plurality", 1), ("atc", 1), ("alone", 0), (STRONGEST, 1)],
)
def test_a_change_travels_no_faster_than_messages(rule, exchanges):
    size, start = 30, 45
    data = regression_data(np.tile([0.5, 0.2], (size, 1)), 80)
    changed = data | {0: (data[0][0] + 2 * (np.arange(1, 81) >= start), data[0][1])}
    settings = {"topology": nx.path_graph(size), "rule": rule, "mu": 0.05}
    settings |= {"anchor": 0} if rule == "anchor" else {}
    runs = [Stepper(data=samples, **settings).step(start - 1) for samples in (data, changed)]
    furthest = 0
    for elapsed in range(1, 14):
        one, other = (np.hstack([run.step()["psi"], run["phi"], run["w"]]) for run in runs)
        furthest = np.flatnonzero((one != other).any(axis=1)).max()
        assert furthest <= exchanges * elapsed
    assert furthest >= min(exchanges, 1)
