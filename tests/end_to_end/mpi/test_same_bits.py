"""Same seed, same bits, on any number of ranks: for every feature."""

import networkx as nx
import numpy as np
import pytest
from end_to_end.mpi.collective import WORLD, assert_as_in_one_process, shared_folder
from support import STRONGEST, assert_same_bits, regression_data

from dm_mpi import InputError, Majority, Scenario, decide

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]

SHORT = {"iterations": 60, "mu": 0.05}
SPLIT = nx.disjoint_union_all([nx.star_graph(90), nx.empty_graph(3), nx.path_graph(9)])


class Moody(Majority):
    keeps_per_link = {"mood": ()}

    def cluster_weights(self, me, heard, trusted):
        heard.mood += me.random()
        return heard.mood


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"cluster_test": "psi", "nu": 0.9, "dim": 11, "adapt": "nlms"},
        {"rule": "anchor", "anchor": 10, "change_at": 30, "fail": ["3@20"]},
        {"rule": "plurality", "models": 8, "separation": 0.5, "table_rows": 4, "adapt": "rls"},
        {"rule": "plurality", "link_loss": 0.3, "fail": ["0@5"], "drift": 0.01},
        {"rule": "plurality", "until_settled": True, "iterations": 900, "mu": 0.2},
        {"rule": "atc", "link_loss": 0.2},
        {"rule": "alone"},
        {"rule": STRONGEST, "agents": 15},
        {"rule": Moody, "agents": 15, "link_loss": 0.2},
        {"topology": SPLIT},
        {"topology": SPLIT, "rule": "plurality"},
        {"agents": 2, "models": 2},
        {"agents": 3000, "iterations": 20},
        {"mobile": True, "nu": 0.9, "iterations": 120},
        {"mobile": True, "rule": "anchor", "anchor": 2, "fail": ["4@9"], "link_loss": 0.1},
        {"mobile": True, "rule": "plurality"},
        {"trials": 11, "trial": 2},
        {"trials": 2, "mobile": True},
    ],
    ids=lambda settings: " ".join(f"{k}={v!s:.12}" for k, v in settings.items()) or "default",
)
def test_simulated_runs(settings):
    assert_as_in_one_process(**SHORT | settings)


def test_ranks_beyond_the_agents_idle_with_a_note():
    notes = decide(Scenario(agents=1, models=1, **SHORT), WORLD).summary["notes"]
    idled = f"{WORLD.size - 1} of the {WORLD.size} ranks had no agent, and idled."
    assert (idled in notes) == (WORLD.size > 1)


def test_on_a_callers_own_communicator():
    half = WORLD.Split(WORLD.rank % 2)
    assert_as_in_one_process(half, seed=WORLD.rank % 2, **SHORT)
    half.Free()


def test_an_error_reaches_every_rank():
    with pytest.raises(InputError, match="no agent named 'x'"):
        decide(Scenario(rule="anchor", anchor="x"), WORLD)
    with pytest.raises(InputError, match="agent '0' diverged"):
        decide(Scenario(mu=[1000] + [0.01] * 79, trials=3), WORLD)


@pytest.mark.parametrize("time_column", [None, "t"])
def test_recorded_data_in_one_file_or_in_one_for_each_agent(tmp_path, time_column):
    folder, rows = shared_folder(tmp_path), ["agent,t,d,p"]
    for k, (d, u) in regression_data([[k % 2] for k in range(9)], 60).items():
        own = [f"{t},{d[t]},{u[t, 0]}" for t in range(k, 60, 1 + k % 2) if k != 4]
        rows += [f"{k},{row}" for row in own]
        if WORLD.rank == 0 and own:
            (folder / f"{k}.csv").write_text("\n".join(["t,d,p", *own]))
    if WORLD.rank == 0:
        (folder / "all.csv").write_text("\n".join(rows))
    WORLD.Barrier()
    settings = {"target": "d", "regressors": "p", "intercept": True, "time_column": time_column}
    one, each = (
        assert_as_in_one_process(agents=9, data=folder / name, mu=0.1, **settings)
        for name in ("all.csv", "{agent}.csv")
    )
    assert one.table.equals(each.table)


@pytest.mark.parametrize("settings", [{"nu": 0.9}, {"mobile": True}, {"trials": 9}], ids=str)
@pytest.mark.parametrize("spread_first", [True, False])
def test_resuming_on_another_number_of_ranks(tmp_path, settings, spread_first):
    folder, whole = shared_folder(tmp_path) / "a", decide(Scenario(**SHORT, **settings))
    first = Scenario(out=folder, checkpoint_every=25, no_report=True, **SHORT, **settings)
    again = Scenario(resume=folder, no_report=True)
    if spread_first:
        decide(first, WORLD)
    elif WORLD.rank == 0:
        decide(first)
    if not spread_first or WORLD.rank == 0:
        resumed = decide(again, None if spread_first else WORLD)
        assert resumed.summary["notes"][-1].startswith("Resumed after")
        assert_same_bits(resumed, whole)


@pytest.mark.parametrize(
    "settings",
    [
        {"dim": 7},
        {"dim": 7, "topology": nx.star_graph(14), "adapt": "nlms", "mu": 0.5},
        {"dim": 10, "rule": "anchor", "anchor": 1, "drift": 0.01},
        {"dim": 5, "rule": "plurality", "link_loss": 0.2, "until_settled": True},
        {"dim": 5, "rule": "atc", "trials": 2},
        {"dim": 5, "rule": "alone"},
        {"dim": 5, "rule": STRONGEST},
        {"data": regression_data(np.eye(5)[[0, 0, 1, 0, 1, 0]], 25)},
        {"mobile": True, "mu": 0.3, "rule": "anchor", "anchor": 0},
    ],
    ids=lambda settings: " ".join(f"{k}={v!s:.12}" for k, v in settings.items()),
)
def test_rank_groups_match_to_rounding(settings):
    """Three ranks make one group of three. Seven make three groups of two, and one rests."""
    group = 3 if WORLD.size in (3, 5) and "mobile" not in settings else min(2, WORLD.size)
    comm = WORLD.Split(WORLD.rank < WORLD.size - WORLD.size % group)
    settings = {
        "agents": None if "topology" in settings else 6,
        "iterations": 25,
        "mu": 0.1,
    } | settings
    if WORLD.rank < WORLD.size - WORLD.size % group:
        sliced = decide(Scenario(ranks_per_agent=group, **settings), comm)
        whole = decide(Scenario(**settings))
        for name in ("table", "history"):
            one, other = (getattr(r, name).select_dtypes("number") for r in (sliced, whole))
            assert np.allclose(one, other, rtol=1e-9, atol=1e-11, equal_nan=True), name
    comm.Free()


def test_rank_groups_resume_without_groups_and_refuse_a_rule_that_cannot_be_sliced(tmp_path):
    folder, settings = shared_folder(tmp_path), {"dim": 9, "agents": 4, "iterations": 12, "mu": 0.1}
    sliced = {"ranks_per_agent": WORLD.size, **settings}
    if WORLD.size > 1:
        with pytest.raises(InputError, match="cannot slice Moody"):
            decide(Scenario(rule=Moody, **sliced), WORLD)
    lossy = {"rule": "plurality", "link_loss": 0.3, "no_report": True}
    whole = decide(Scenario(out=folder / "a", checkpoint_every=5, **lossy, **sliced), WORLD)
    assert np.array_equal(decide(Scenario(resume=folder / "a", no_report=True), WORLD).w, whole.w)
    if WORLD.rank == 0:
        assert np.allclose(decide(Scenario(resume=folder / "a", no_report=True)).w, whole.w)
