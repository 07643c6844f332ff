"""The listed attacks, and others aimed at the way the signed rule works."""

import networkx as nx
import numpy as np
import pytest
from attacks.runs import LIARS, MODELS, assert_won, honest, run

from dm_mpi import Attack, RunError
from dm_mpi.attacks import ATTACKS

R = 0.08**0.5
VOTER, ITERATION, PSI, SIGNATURE = 0, 1, slice(2, 4), slice(4, 15)
ORDER_OF_THE_GROUP = 2**252 + 27742317777372353535851937790883648493


def this_round(messages):
    return messages.iteration // 32 * 32


@pytest.mark.parametrize("attack", ATTACKS)
@pytest.mark.parametrize("link_loss", [0, 0.3])
def test_listed_attacks_fail(attack, link_loss):
    result = run(attack=attack, link_loss=link_loss)
    assert_won(result)
    assert result.summary["liars"] == list(map(str, LIARS))
    caught = result.summary["liars"] if attack in ("equivocate", "flood") else []
    assert result.summary["equivocators"] == caught


@pytest.mark.parametrize(
    ("attack", "for_winner", "for_runner_up"),
    [("runner-up", 0, 4), ("forge", 0, 4), ("stubborn", 0, 0), ("equivocate", 0, 0)],
)
def test_a_liar_owns_one_vote_at_most(attack, for_winner, for_runner_up):
    agents = honest(run(attack=attack, mu=0.04, iterations=250))
    first, second = agents.observed_model.value_counts()
    assert set(agents.winner_count) == {first + for_winner}
    assert set(agents.runner_up_count) == {second + for_runner_up}
    assert set(agents.margin) == {first + for_winner - second - for_runner_up}


def test_it_takes_as_many_liars_as_the_verdict_says():
    settings = {"topology": nx.complete_graph(15), "observers": [10, 5], "mu": 0.04}
    sound = run(**settings, liar=())
    assert (sound.summary["margin"], sound.summary["liars_to_overturn"]) == (5, 3)
    assert "at least 3 liars" in repr(sound)
    backers = np.flatnonzero(sound.table.observed_model == 1).tolist()
    assert_won(run(**settings, liar=backers[:2], attack="runner-up"))
    overturned = run(**settings, liar=backers[:3], attack="runner-up")
    assert overturned.summary["truth"]["model"] == 2
    assert "Of the honest agents, 5 back it and a group of 7" in overturned.summary["doubts"][0]


class LeadFromTheEdge(Attack):
    """One liar's ball takes in a rim of the winners and all the others, who then outnumber them."""

    def lie(self, messages):
        reach = np.where(messages.sender == messages.liars[0], 0.49 * R, 0.97 * R)
        messages.claim(messages.models[0] + reach[:, None] * [1, 0])


def test_leading_from_the_edge_does_not_move_the_median():
    everyone = {"topology": nx.complete_graph(21), "observers": [21, 0], "mu": 0.04}
    assert_won(run(**everyone, liar=range(10), attack=LeadFromTheEdge))


class Frame(Attack):
    """Put a genuine vote beside a changed copy, as if its voter had signed both."""

    change: str = ""
    keeps_per_link = {"earlier": (15,)}

    def lie(self, messages):
        votes, earlier = messages["votes"], messages["earlier"]
        fresh = earlier[:, ITERATION] == 0
        earlier[fresh] = votes[fresh, 0]
        votes[:, 1] = votes[:, 0]
        copies = votes[:, 1]
        if self.change == "content":
            copies[:, PSI] = np.nextafter(copies[:, PSI], 9)
        elif self.change == "date":
            votes[:, 0] = copies[:] = earlier
            copies[:, ITERATION] = this_round(messages)
        elif self.change == "name":
            copies[:, VOTER] = np.where(copies[:, VOTER] == 0, -0.0, copies[:, VOTER] + 0.5)
        elif self.change == "key":
            for copy, liar in zip(copies, messages.sender, strict=True):
                copy[2:] = messages.vote(liar, copy[ITERATION], MODELS[1])[2:]
        else:
            for copy in copies:  # S + L is the same scalar, which lax verifiers accept
                whole = sum(int(word) << 48 * n for n, word in enumerate(copy[SIGNATURE]))
                whole += ORDER_OF_THE_GROUP << 256
                copy[SIGNATURE] = [whole >> 48 * n & 2**48 - 1 for n in range(11)]
            votes[:, 0] = copies


@pytest.mark.parametrize("change", ["content", "date", "name", "key", "signature"])
def test_no_honest_agent_can_be_framed(change):
    result = run(attack=Frame, set={"change": change}, liar=[3, 10, 17, 24], iterations=130)
    assert_won(result)
    assert bool(result.summary["equivocators"]) == (change == "key")  # a liar's own second vote


class Replay(Attack):
    """Keep every vote of iteration 64, and send them round for ever."""

    keeps_per_link = {"kept": (30, 15)}

    def lie(self, messages):
        votes, kept = messages["votes"], messages["kept"]
        row, place = np.nonzero(votes[..., ITERATION] == 64)
        kept[row, votes[row, place, VOTER].astype(int)] = votes[row, place]
        if messages.iteration > 96:
            votes[:] = kept[:, (messages.iteration * 3 + np.arange(votes.shape[1])) % 30]


def test_replays_do_not_bring_back_old_votes_or_the_dead():
    winners = np.flatnonzero(run(iterations=1).table.observed_model == 1)
    dead = [k for k in winners if k not in LIARS][:12]
    settings = {"topology": nx.complete_graph(30), "fail": [f"{k}@80" for k in dead], "mu": 0.05}
    result = run(**settings, attack=Replay, set={"vote_life": 3}, iterations=230)
    living = honest(result).query("failed == 0")
    second, first = living.observed_model.value_counts().sort_index()[::-1]
    assert result.summary["truth"]["model"] == 2
    assert result.summary["counts"] == {"winner": second, "runner_up": first, "slack": 0}


class Future(Attack):
    """A vote that would outlast all others, or votes between the rounds that would crowd them."""

    ahead: int = 0

    def lie(self, messages):
        when = this_round(messages) + 32 * self.ahead if self.ahead else messages.iteration | 1
        for votes, liar in zip(messages["votes"], messages.sender, strict=True):
            votes[:] = messages.vote(liar, when, MODELS[1])


@pytest.mark.parametrize("ahead", [0, 1, 10**6])
def test_votes_out_of_their_time_never_count(ahead):
    agents = honest(run(attack=Future, set={"ahead": ahead}, mu=0.04))
    assert set(agents.runner_up_count) == {(agents.observed_model == 2).sum()}


class LastMoment(Attack):
    """Two stories as a round ends, so that the next round's vote overtakes the proof."""

    def lie(self, messages):
        late = messages.iteration % 32 == 31
        for votes, liar, to in zip(
            messages["votes"], messages.sender, messages.receiver, strict=True
        ):
            votes[:] = 0
            if late or messages.iteration % 64 == 0:
                votes[0] = messages.vote(liar, this_round(messages), MODELS[1 - late * to % 2])


class Crowd(Attack):
    """Hold back every round's vote, and then release them one by one to fill others' messages."""

    def lie(self, messages):
        for votes, liar in zip(messages["votes"], messages.sender, strict=True):
            votes[:] = 0
            if messages.iteration >= 160:
                votes[0] = messages.vote(liar, 32 * (1 + messages.iteration % 5), MODELS[1])


@pytest.mark.parametrize("attack", [LastMoment, Crowd])
def test_timing_gains_nothing(attack):
    assert_won(run(attack=attack, set={"votes_per_message": 2}))


class TwoFacedOnce(Attack):
    """One neighbour hears a second vote, for a moment."""

    def lie(self, messages):
        rows = (messages.sender == 0) & (messages.receiver == 1) & (80 <= messages.iteration < 83)
        messages["votes"][rows, 0] = messages.vote(0, 64, MODELS[1])


def test_one_slip_is_known_everywhere_for_good():
    result = run(attack=TwoFacedOnce, liar=[0], link_loss=0.3, mu=0.04, iterations=400)
    assert result.summary["equivocators"] == ["0"]
    assert set(honest(result).eval("winner_count + runner_up_count")) == {29}
    assert "signed two different votes" in repr(result)


def test_liars_cannot_bend_the_metric_or_the_resolution():
    # Their votes tell of no noise, and of a metric under which all models are alike.
    result = run(attack="runner-up", distance="prediction", resolution="auto")
    assert_won(result)
    assert len(result.dissenters) == (honest(result).observed_model == 2).sum()


def test_liars_have_no_honest_key():
    class Thief(Attack):
        def lie(self, messages):
            messages.vote(1, 32, MODELS[1])

    with pytest.raises(RunError, match="agent 1 is honest"):
        run(attack=Thief)
