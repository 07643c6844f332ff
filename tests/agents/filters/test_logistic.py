"""--loss logistic, on recorded and on simulated labels."""

import networkx as nx
import numpy as np
import pytest
from scipy.special import expit

from dm_mpi import ArrayRule, InputError, Scenario, decide

MODEL = np.array([1.5, -0.5])


def labelled(count, no=0):
    random = np.random.default_rng(0)
    u = random.normal(size=(count, 2))
    return np.where(random.random(count) < expit(u @ MODEL), 1, no), u


def alone(data, rule="alone", **settings):
    graph = nx.empty_graph(1)
    return decide(Scenario(topology=graph, data={0: data}, rule=rule, loss="logistic", **settings))


class Descends(ArrayRule):
    def adapt(self, me):
        return me.psi - me.mu[:, None] * me.gradient(me.psi)

    def update(self, me, heard):
        return me.psi


@pytest.mark.parametrize("rule", ["alone", Descends])
@pytest.mark.parametrize("no", [0, -1])
def test_lms_takes_the_gradient_step(rule, no):
    (d, u), psi = labelled(200, no), np.zeros(2)
    for label, row in zip(d > 0, u, strict=True):
        psi += 0.05 * (label - expit(row @ psi)) * row
    assert alone((d, u), rule, mu=0.05).psi[0] == pytest.approx(psi, abs=1e-12)


def test_rls_finds_the_model():
    assert alone(labelled(6000), adapt="rls").psi[0] == pytest.approx(MODEL, abs=0.15)


def test_simulated_labels_lead_to_the_most_observed_model():
    result = decide(Scenario(loss="logistic", rule="plurality", observers=[14, 6]))
    assert result.summary["truth"]["plurality"]
    assert result.summary["truth"]["msd_db"] < -22
    assert result.summary["doubts"] == []


def test_other_readings_are_refused():
    with pytest.raises(InputError, match=r"needs labels, 1 and 0 or −1, and it has 2\."):
        alone(labelled(20, no=2))
