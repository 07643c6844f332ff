"""--thrifty: few bytes, the same decision, and nothing used that was not paid for."""

import networkx as nx
import numpy as np
import pytest
from support import Stepper, assert_same_bits, level_data

from dm_mpi import InputError, Scenario, decide
from dm_mpi.agents import speech
from dm_mpi.world.channel.delay import Delay

THRIFTY = {"rule": "plurality", "thrifty": True}


def test_it_wins_as_exactly_with_a_quarter_of_algorithm_1s_bytes():
    thrifty, plain, majority = (
        decide(Scenario(trials=6, **settings)).trials
        for settings in (THRIFTY, {"rule": "plurality"}, {})
    )
    assert thrifty.plurality.all()
    assert (thrifty.bytes_per_agent < majority.bytes_per_agent / 4).all()
    assert thrifty.msd_db.mean() < plain.msd_db.mean() + 3


@pytest.mark.parametrize(
    "trouble",
    [{"fail": ["0@300"]}, {"change_at": 400, "models": 4}, {"link_loss": 0.3, "delay": 2}],
    ids=str,
)
def test_it_heals_and_follows(trouble):
    assert decide(Scenario(trials=4, **THRIFTY, **trouble)).trials.plurality.all()


def test_at_rest_only_the_beat_goes_on_and_news_goes_at_once():
    data = level_data([1] * 6 + [2] * 5, 400)
    data[5][0][204:] = 2
    run = Stepper(topology=nx.path_graph(11), data=data, mu=1.0, **THRIFTY).step(100)
    spoken_to = np.array([run.step()[speech.ADDRESSEE].copy() for _ in range(100)])
    assert ((spoken_to == speech.EVERYONE).sum(axis=0) == 5).all()
    assert ((spoken_to > 0).sum(axis=0) <= 5).all()
    assert ((spoken_to <= 0) | (spoken_to == run["parent"] + 1)).all()
    assert (run["w"] == 1).all()
    assert (run.step(4 + 5 + 10 + 10 + 3)["w"] == 2).all()  # up, the root's wait, and down


def test_silence_is_not_taken_for_agreement():
    run = Stepper(topology=nx.path_graph(9), data=level_data(range(9), 9), mu=1.0, **THRIFTY)
    assert all((run.step()["agreement"] < 1).any() for _ in range(7))


def test_no_agent_reads_what_a_radio_would_leave_out(monkeypatch):
    def spoil(self, channel, exchange):
        sent = channel.outgoing[exchange]

        def step(i, first, last):
            unused = np.logical_or.accumulate(sent["counts"][:, 1:] == 0, axis=1)
            sent["spreads"][:, 1:][unused] = sent["centroids"][:, 1:][unused] = 7
            census = slice(sent.columns["complete"].start, sent.columns["evicted"].stop)
            table = slice(sent.columns["counts"].start, sent.columns["centroids"].stop)
            for columns in (census, table):
                sent.array[sent[speech.ADDRESSEE] == speech.EVERYONE, columns] = 7

        return [step]

    scenario = Scenario(iterations=200, delay=1, mu=0.05, fail=["0@70"], **THRIFTY)
    whole = decide(scenario)
    monkeypatch.setattr(Delay, "on_departure", spoil)
    assert_same_bits(decide(scenario), whole)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"rule": "majority"}, "--rule plurality"), ({"resolution": "auto"}, "every iteration")],
    ids=str,
)
def test_what_it_cannot_serve_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        decide(Scenario(**THRIFTY | settings))
