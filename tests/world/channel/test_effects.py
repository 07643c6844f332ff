"""What each effect does to messages, as a user's rule hears them, and what a radio would carry."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support import Stepper, assert_same_bits

from dm_mpi import InputError, Rule, Scenario, decide
from dm_mpi.agents import speech
from dm_mpi.agents.block import Layout

PAIR = {"topology": nx.path_graph(2), "models": 1}
POINT = np.array([0.3, -0.7])


class Echo(Rule):
    """Sends the time and a fixed point, twice, and keeps the last that it heard from another."""

    keeps = {
        **dict.fromkeys(("clock", "acted", "first", "second"), ()),
        **dict.fromkeys(("point", "theirs", "mine"), ("M",)),
    }
    keeps_per_link = {"times": ()}
    sends = ("clock",)
    resends = ("clock", "point")

    def prepare(self, me):
        me.clock, me.point, me.acted = me.iteration, POINT, me.acted + 1

    def decide(self, me, heard):
        assert heard.clock[heard.own] == me.iteration
        heard.times += 1
        if len(heard) > 1:
            me.first = heard.clock[heard.own - 1]

    def update(self, me, heard):
        me.mine = heard.point[heard.own]
        if len(heard) > 1:
            me.second, me.theirs = heard.clock[heard.own - 1], heard.point[heard.own - 1]
        return me.psi


def track(run, count, *names):
    """Each field by iteration and agent."""
    rows = [[run[name].copy() for name in names] for _ in range(count) if run.step()]
    return [np.array(field) for field in zip(*rows, strict=True)]


@pytest.mark.parametrize("delay", [0, 1, 4])
def test_both_exchanges_are_late_by_exactly_the_delay(delay):
    first, second = track(Stepper(rule=Echo, delay=delay, **PAIR), 12, "first", "second")
    sent_at = np.maximum(np.arange(1, 13) - delay, 0)
    assert (sent_at == first.T).all()
    assert (sent_at == second.T).all()


def test_a_delay_keeps_that_many_halos_in_flight():
    run, log = Stepper(rule="atc", delay=3, **PAIR), []
    (wire,) = run.simulation.exchanges.calls[0]
    wire.connect([((lambda n=n: log.append(n),), (lambda n=n: log.append(~n),)) for n in range(4)])
    run.step(6)
    begun, awaited = log[:12:2], [~n for n in log[1:12:2]]
    assert awaited[3:] == begun[:3]
    assert sorted(~n for n in log[12:]) == [0, 1, 2, 3]


def test_a_sleeper_neither_acts_nor_speaks_nor_hears():
    run = Stepper(rule=Echo, wake=0.3, **PAIR)
    acted, clock, first, psi, samples = track(run, 600, "acted", "clock", "first", "psi", "samples")
    awake = clock == np.arange(1, 601)[:, None]
    assert stats.binomtest(int(awake.sum()), awake.size, 0.3).pvalue > 0.01
    assert np.array_equal(acted, awake.cumsum(axis=0))
    assert np.array_equal(samples, acted)
    assert np.array_equal((np.diff(psi, axis=0) != 0).any(axis=2), awake[1:])
    both = awake.all(axis=1)
    assert np.array_equal(first[:, 0] == np.arange(1, 601), both)
    times = run.simulation.block.link_state["times"]
    assert times.tolist() == [acted[-1, 0], both.sum(), both.sum(), acted[-1, 1]]


def test_a_sleeper_stays_where_it_is_also_for_the_radio():
    run = Stepper(mobile=True, agents=12, wake=0.5)
    place, samples = track(run, 20, "position", "samples")
    assert np.array_equal(np.diff(place, axis=0).any(axis=2), np.diff(samples, axis=0) == 1)
    assert np.array_equal(run.simulation.block.inboxes[1].messages["position"], place[-1])


@pytest.mark.parametrize("bits", [1, 3, 52])
def test_rounding_is_unbiased_and_spares_counts_and_the_own_message(bits):
    run = Stepper(rule=Echo, quantize=bits, **PAIR)
    theirs, mine, second = track(run, 400, "theirs", "mine", "second")
    theirs, step = theirs.reshape(-1, 2), 2 / (2**bits - 1)
    assert (mine == POINT).all()
    assert (np.arange(1, 401) == second.T).all()
    assert (abs(theirs - POINT) <= step).all()
    assert (abs((theirs - POINT).mean(axis=0)) < 3 * step / 2 / np.sqrt(800) + 2e-16).all()
    if bits < 52:
        levels = (theirs + 1) / step
        assert np.allclose(levels, levels.round())


def test_each_link_adds_its_own_noise_to_estimates_alone():
    run = Stepper(rule=Echo, link_noise=0.1, topology=nx.star_graph(2), models=1)
    theirs, mine, second = track(run, 300, "theirs", "mine", "second")
    noise = (theirs - POINT)[:, 1:].reshape(300, 4)  # two leaves hear the same message
    assert (mine == POINT).all()
    assert (np.arange(1, 301) == second.T).all()
    assert stats.kstest(noise.ravel() / 0.1, "norm").pvalue > 0.01
    assert abs(np.corrcoef(noise.T) - np.eye(4)).max() < 0.2


@pytest.mark.parametrize(("loss", "length"), [(0.3, 10), (0.3, 1), (0.8, 4)])
def test_bursts_have_their_mean_length_and_share(loss, length):
    run = Stepper(rule="atc", link_loss=loss, burst=length)
    block = run.simulation.block
    others = block.agents[block.links.row] != block.link_keys() >> 32
    lost = np.array([block.inboxes[0].arrived[others] == 0 for _ in range(300) if run.step()])
    assert lost.mean() == pytest.approx(loss, abs=0.02)
    assert lost[0].mean() == pytest.approx(loss, abs=0.08)
    assert lost[:-1].sum() / (lost[:-1] & ~lost[1:]).sum() == pytest.approx(length, rel=0.05)


def test_effects_that_do_nothing_change_no_bit():
    usual = {"mobile": True, "agents": 20, "iterations": 60, "fail": ["3@9"], "link_loss": 0.1}
    plain = decide(Scenario(**usual))
    assert_same_bits(decide(Scenario(wake=1, delay=0, link_noise=0, **usual)), plain)
    assert_same_bits(decide(Scenario(link_noise=1e-300, wake=1 - 1e-15, **usual)), plain)


class Whisper(Echo):
    """Agent 0 speaks to agent 2, agent 1 to nobody, and agent 2 to all."""

    def internal_fields(self):
        return Layout(may_be_silent=True)

    def prepare(self, me):
        super().prepare(me)
        setattr(me, speech.ADDRESSEE, (3, speech.NOBODY, speech.EVERYONE)[me.index])


def test_a_message_reaches_and_costs_only_its_addressees():
    settings = {"rule": Whisper, "topology": nx.complete_graph(3), "models": 1, "iterations": 10}
    times = Stepper(**settings).step(10).simulation.block.link_state["times"]
    assert (times.reshape(3, 3) / 10).tolist() == [[1, 0, 1], [0, 1, 1], [1, 0, 1]]
    assert decide(Scenario(**settings)).summary["bytes_per_agent"] == 10 * 4 * 8 * (1 + 0 + 2) / 3


def test_a_radio_carries_fewer_bits_for_rounding_and_none_for_sleep():
    def run(**settings):
        return decide(Scenario(rule=Echo, iterations=40, **PAIR, **settings))

    late_or_lost = run(delay=3, link_loss=0.5, link_noise=1)
    assert late_or_lost.summary["bytes_per_agent"] == 40 * 4 * 8
    rounded = 2 * 64 + 2 * 5 + 11
    assert run(quantize=5).summary["bytes_per_agent"] == 40 * rounded / 8
    drowsy = run(quantize=5, wake=0.5)
    assert drowsy.summary["bytes_per_agent"] == drowsy.table.acted.mean() * rounded / 8


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"burst": 5}, "Add --link-loss"),
        ({"burst": 5, "link_loss": 1}, "Leave out --burst"),
        ({"burst": 5, "link_loss": 0.9}, "Raise --burst to 9 or more"),
        ({"wake": 0}, "above 0"),
        ({"delay": 1.5}, "a whole number"),
        ({"quantize": 0}, "at least 1"),
    ],
    ids=str,
)
def test_impossible_settings_are_refused(settings, cure):
    with pytest.raises(InputError, match=cure):
        Scenario(**settings)


@pytest.mark.parametrize(
    ("bad", "good"),
    [
        ({"quantize": 3}, {"quantize": 5}),
        ({"link_noise": 0.1}, {"link_noise": 0.01}),
        ({"delay": 60}, {"delay": 5}),
    ],
    ids=str,
)
def test_a_channel_too_poor_to_decide_over_is_named(bad, good):
    def is_named(settings):
        doubts = decide(Scenario(iterations=60, mu=0.1, **settings)).summary["doubts"]
        return any("--" + next(iter(settings)).replace("_", "-") in doubt for doubt in doubts)

    assert is_named(bad)
    assert not is_named(good)
