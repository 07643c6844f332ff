"""The signed rule without liars: its signatures, its count, and its limits."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from nacl.signing import VerifyKey
from support import Stepper, level_data

import dm_mpi
from dm_mpi import InputError, Scenario, decide
from dm_mpi.agents.rules.signed.votes import PublicKeys, Signer

SMALL = {"rule": "signed", "agents": 24, "observers": [12, 8, 4], "mu": 0.04, "iterations": 250}
STATEMENT = np.array([2, 64, 0.25, -1.5]).tobytes()


def test_a_vote_is_plain_ed25519_in_whole_numbers():
    words = np.frombuffer(Signer(0, 0, 2).signed(STATEMENT))[4:]
    assert (words == words.astype(np.int64)).all()
    signature = b"".join(int(word).to_bytes(6, "little") for word in words)[:64]
    assert VerifyKey(PublicKeys(0, 0, 3)._keys[2]).verify(STATEMENT, signature) == STATEMENT


def test_no_bit_of_a_vote_can_change_and_no_other_key_fits():
    keys, vote = PublicKeys(0, 0, 3), Signer(0, 0, 2).signed(STATEMENT)
    assert keys.verifies(2, vote)
    number = int.from_bytes(vote)
    assert not any(keys.verifies(2, (number ^ 1 << n).to_bytes(120)) for n in range(960))
    assert not keys.verifies(1, vote)
    assert not PublicKeys(1, 0, 3).verifies(2, vote)
    assert not PublicKeys(0, 1, 3).verifies(2, vote)


def test_the_decision_is_the_median_of_the_winners_votes_and_the_same_everywhere():
    run = Stepper(**SMALL).step(224)
    votes = run["psi"].copy()
    run.step(26)
    assert (run["register"][..., 1] == 224).all()
    assert (run["w"] == run["w"][0]).all()
    backers = votes[((votes - run["w"][0]) ** 2).sum(axis=1) < 0.08]
    assert len(backers) == 12
    assert (run["w"][0] == np.median(backers, axis=0)).all()


@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"link_loss": 0.6},
        {"wake": 0.5, "delay": 3, "iterations": 500},
        {"quantize": 4, "link_noise": 0.01},
    ],
    ids=str,
)
def test_every_agent_counts_exactly(channel):
    result = decide(Scenario(**SMALL | channel))
    assert result.summary["truth"]["plurality"]
    assert set(result.table.winner_count) == {12}
    assert set(result.table.margin) == {4}
    assert result.summary["equivocators"] == result.summary["doubts"] == []


def test_it_follows_a_change_of_models():
    settings = SMALL | {"observers": None, "seed": 1, "change_at": 200}
    before, after = (decide(Scenario(**settings | {"iterations": n})) for n in (199, 400))
    assert before.summary["truth"]["model"] != after.summary["truth"]["model"]
    assert after.summary["truth"]["plurality"]


def levels(values, iterations=100, **settings):
    data, graph = level_data(values, iterations, noise=0.01), nx.path_graph(len(values))
    return decide(Scenario(rule="signed", data=data, topology=graph, adapt="rls", **settings))


def test_a_tie_goes_to_the_first_voter_everywhere_and_is_doubted():
    result = levels([None, 3, 1, 1, 3])
    assert np.allclose(result.w, 3, atol=0.01)
    assert (result.summary["margin"], result.summary["liars_to_overturn"]) == (0, 0)
    assert "tied" in result.summary["doubts"][0]


def test_votes_of_the_dead_lapse_and_are_doubted_until_then():
    settings = {"values": [1, 1, 1, 2, 2], "fail": ["0@40", "1@40"]}
    assert "larger than the winner's" in levels(**settings).summary["doubts"][-1]
    later = levels(**settings, iterations=320)
    assert later.decision == pytest.approx([2], abs=0.01)
    assert later.summary["doubts"] == []


def test_a_run_too_short_for_a_vote_is_doubted():
    assert "before every agent had counted" in repr(levels([1, 1, 1], 5))


@pytest.mark.slow
def test_check_finds_the_sensor_that_reads_high():
    random = np.random.default_rng(0)
    weather = 280 + 5 * np.sin(np.arange(400) / 9)[:, None] + 0.1 * random.normal(size=(400, 12))
    weather[:, 4] += 3
    readings = pd.DataFrame(weather, columns=[f"s{k}" for k in range(12)])
    result = dm_mpi.check(readings, rule="signed")
    assert (result.dissenters, result.summary["doubts"]) == (["s4"], [])
    lied_to = dm_mpi.check(readings, rule="signed", liar="s0", attack="equivocate")
    assert (lied_to.dissenters, lied_to.summary["equivocators"]) == (["s4"], ["s0"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"agents": 2001}, "at most 2,000 agents"),
        ({"set": {"votes_per_message": 1}}, "from 2 to"),
        ({"set": {"vote_every": -3}}, "from 1 to"),
        ({"until_settled": True}, "needs --rule plurality"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        decide(Scenario(rule="signed", **settings))
