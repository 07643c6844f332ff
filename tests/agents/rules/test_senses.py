"""What a rule sees beside its fields, and its own `adapt`."""

import networkx as nx
import numpy as np
import pytest
from support import Stepper, regression_data

from dm_mpi import ATC, Alone, ArrayRule, InputError, Majority, Plurality, Rule, Scenario, decide

SMALL = {"agents": 10, "iterations": 30}


def test_the_sample_lasts_the_iteration_in_a_large_block():
    data = regression_data(np.ones((300, 2)), 2)
    data[7][0][1] = np.nan

    class Looking(Rule):
        keeps = {"seen": (4,)}

        def update(self, me, heard):
            me.seen = [me.d, me.has_sample, me.mu, me.degree]
            return me.gradient([1, 2]) + me.u

    mu = np.linspace(0.01, 0.02, 300)
    run = Stepper(rule=Looking, topology=nx.path_graph(300), data=data, mu=mu).step(2)
    for k in (0, 150, 299):
        d, u = data[k][0][1], data[k][1][1]
        assert run["seen"][k].tolist() == [d, 1, mu[k], 1 + (k == 150)]
        assert run["w"][k] == pytest.approx(u - u * (d - u @ [1, 2]))
    assert run["seen"][7, :2].tolist() == run["w"][7].tolist() == [0, 0]


def test_a_mobile_agents_degree_counts_those_in_range():
    class Counting(ArrayRule):
        keeps = {"gap": ()}

        def update(self, me, heard):
            me.gap += np.abs(heard.sum(1) - 1 - me.degree)
            return me.psi

    assert not Stepper(rule=Counting, mobile=True, agents=40).step(60)["gap"].any()


def test_the_gradient_is_that_of_the_huber_loss():
    data = regression_data([[1, 1]], 60)
    data[0][0][-1] = 1e6

    class Slope(Rule):
        keeps = {"reading": ()}

        def update(self, me, heard):
            me.reading = me.d
            return me.gradient(me.psi) / me.u

    run = Stepper(rule=Slope, topology=nx.empty_graph(1), data=data, loss="huber", mu=0.1).step(60)
    assert run["reading"] == 1e6
    assert -1 < run["w"][0, 0] < -0.05


def test_draws_are_uniform_gaussian_and_never_repeat():
    class Drawing(ArrayRule):
        keeps = {"flat": (50,), "bell": (50,)}

        def update(self, me, heard):
            me.flat = me.random(50)
            me.bell = np.hstack([me.normal(20), me.normal(30)])
            return me.psi

    run = Stepper(rule=Drawing, agents=400).step()
    flat, bell = run["flat"].ravel(), run["bell"].ravel()
    assert len({*flat, *bell}) == 40_000
    assert [flat.mean(), flat.var()] == pytest.approx([1 / 2, 1 / 12], abs=0.01)
    assert [bell.mean(), bell.var(), (bell**4).mean() / 3] == pytest.approx([0, 1, 1], abs=0.07)
    assert abs(np.corrcoef(flat, bell)[0, 1]) < 0.03


def test_silence_lasts_one_iteration_and_costs_nothing():
    class Shy(Rule):
        keeps = {"company": ()}
        sends = ("psi",)
        may_be_silent = True

        def update(self, me, heard):
            me.company = len(heard)
            if me.iteration == 1:
                me.silent = me.index == 0
            return me.psi

    run = Stepper(rule=Shy, topology=nx.path_graph(3))
    assert [run.step()["company"].tolist() for _ in range(3)] == [[2, 3, 2], [2, 2, 2], [2, 3, 2]]
    summary = decide(Scenario(rule=Shy, topology=nx.path_graph(3), iterations=3)).summary
    assert summary["bytes_per_agent"] == pytest.approx(16 * (3 * 4 - 1) / 3)


@pytest.mark.parametrize("base", [ATC, Alone])
def test_the_inherited_adapt_is_lms(base):
    class Own(base):
        def adapt(self, me):
            return super().adapt(me)

    own, built_in = (decide(Scenario(rule=rule, **SMALL)) for rule in (Own, base))
    assert own.w == pytest.approx(built_in.w, abs=1e-14)
    assert (own.table.samples == 30).all()


@pytest.mark.parametrize("base", [Majority, Plurality])
def test_an_own_adapt_replaces_the_filter_and_its_divergence(base):
    class Normalised(base):
        def adapt(self, me):
            return me.psi - 0.2 * me.gradient(me.psi) / (me.u @ me.u)

    data = {k: (50 * d, 50 * u) for k, (d, u) in regression_data([[1, 2]] * 4, 150).items()}
    settings = {"topology": nx.cycle_graph(4), "data": data}
    assert decide(Scenario(rule=Normalised, **settings)).psi == pytest.approx(
        np.tile([1, 2], (4, 1)), abs=0.25
    )
    with pytest.raises(InputError, match="diverged"):
        decide(Scenario(rule=base, **settings))


class _Mixin:
    def __init__(self):
        self.gain = 2


class KeepsTheNewNames(Rule):
    keeps = dict.fromkeys(("degree", "d", "u", "mu", "gradient", "normal", "silent"), ())
    sends = ("degree",)

    def update(self, me, heard):
        me.d, me.u, me.mu, me.gradient, me.normal, me.silent = 1, 2, 3, 4, 5, 6
        fields = me.d + me.u + me.mu + me.gradient + me.normal + me.silent + heard.degree.sum()
        return 2 * me.psi + (fields - 21)


class HasHelpers(Rule):
    seeds = 3

    def prepared(self):
        return "for whoever asks"

    def adapt(self, psi, gain):
        return gain * psi

    def decided(self, me):
        return self.adapt(me.psi, 2)

    def update(self, me, heard):
        return self.decided(me)


class CallsItsAdapt(Rule):
    def adapt(self, me):
        return 2 * me.psi

    def update(self, me, heard):
        return self.adapt(me)


class HasItsOwnInit(Rule):
    gain: float = 1.0

    def __init__(self):
        super().__init__()
        self.gain *= self.settings.dim

    def update(self, me, heard):
        return self.gain * me.psi


class HasAMixin(Rule, _Mixin):
    def update(self, me, heard):
        return self.gain * me.psi


@pytest.mark.parametrize(
    "rule", [KeepsTheNewNames, HasHelpers, CallsItsAdapt, HasItsOwnInit, HasAMixin]
)
def test_a_rule_written_for_the_first_release_means_what_it_did(rule):
    alone = decide(Scenario(rule="alone", **SMALL))
    result = decide(Scenario(rule=rule, **SMALL))
    assert np.array_equal(result.w, 2 * alone.w)
    assert ("taken for a helper" in str(result.summary["notes"])) == ("adapt" in vars(rule))
