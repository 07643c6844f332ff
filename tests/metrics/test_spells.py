"""Spells of dissent and traces: from made-up standings, and from whole runs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import assert_same_files, level_data

from dm_mpi import Scenario, decide
from dm_mpi.formats.checkpoint import read_checkpoint, write_checkpoint
from dm_mpi.metrics import spells, traces
from dm_mpi.metrics.findings import in_tail, spell_table
from dm_mpi.metrics.sensor_log import SensorLog
from dm_mpi.world.sources.base import Quantity


def logged(distance, reading=0.0, predicted=0.0, warm=1.0, batch=10**6, live=False):
    """Of one agent, with a resolution of 1 and a memory of 40. Iteration i has the time 10 i."""
    seen = np.stack(np.broadcast_arrays(reading, predicted, distance, 1.0, warm), axis=1)[:, None]
    agents = np.zeros(1, np.int32)
    log = SensorLog(1, agents, 40, None if live else len(seen), Quantity())
    for done in range(0, len(seen), batch):
        some = seen[done : done + batch]
        times = 10.0 * np.arange(done + 1, done + len(some) + 1)
        log = log.after(done + 1, times, [(agents, some)])
    return log


def spans(*stretches, **more):
    distances, counts = zip(*stretches, strict=True)
    table = spell_table(logged(np.repeat(distances, counts), live=True, **more))
    return list(zip(table["first"], table["last"], table["ongoing"], strict=True))


def test_a_flicker_at_the_resolution_does_not_start_a_new_spell():
    assert spans((0.1, 100), (1.1, 5), (0.9, 39), (1.1, 6)) == [(101, 150, 1)]
    assert spans((0.1, 100), (1.1, 5), (np.nan, 200), (1.1, 5)) == [(101, 310, 1)]


def test_a_spell_ends_after_a_memory_or_sooner_if_the_agent_is_well_back():
    assert spans((0.1, 100), (2, 5), (0.9, 40), (2, 5)) == [(101, 105, 0), (146, 150, 1)]
    assert spans((0.1, 100), (2, 5), (0.4, 10), (2, 5)) == [(101, 105, 0), (116, 120, 1)]


def test_the_way_from_zero_is_no_spell_unless_it_lasts():
    warm = np.arange(200) >= 30
    assert spans((5, 20), (0.1, 180), warm=warm) == []
    assert spans((5, 200), warm=warm) == [(1, 200, 1)]


def test_a_spell_measures_its_own_readings_and_shrugs_off_a_wild_one():
    random = np.random.default_rng(0)
    predicted, during = random.normal(0, 5, 600), np.arange(600) >= 200
    reading = np.where(during, 1.5 * predicted + 3, predicted) + random.normal(0, 0.1, 600)
    reading[400] = 9999
    table = spell_table(logged(4.0 * during, reading, predicted))
    assert table["excess"] == pytest.approx(3 + predicted[during].mean() / 2, abs=0.15)
    assert table["swing"] == pytest.approx(1.5, abs=0.05)
    assert (table["first_time"], table["distance"], table["from_start"]) == (2010, 4, 0)
    assert np.isnan(table["stuck_at"])
    assert spell_table(logged(4.0 * during, 7.5, predicted))["stuck_at"] == 7.5


def test_memory_is_bounded_and_batches_change_no_bit(monkeypatch):
    monkeypatch.setattr(spells, "MOST_ENDED", 5)
    monkeypatch.setattr(traces, "_MOST_STRIPS", 16)
    distance, reading = np.tile([2.0] * 3 + [0.1] * 17, 50), np.random.default_rng(0).random(1000)
    whole, *others = (logged(distance, reading, batch=n, live=True) for n in (1000, 1, 37))
    assert (spell_table(whole)["first"].tolist()[0], whole.spells.dropped) == (901, 45)
    strips = whole.traces.arrays()
    assert strips["strip_time"].tolist() == list(range(10, 10_000, 640))
    assert strips["strip_reading"][3, 0] == pytest.approx(reading[192:256].mean())
    for other in others:
        for name, values in whole.stored().items():
            assert values.tobytes() == other.stored()[name].tobytes(), name


def test_the_tail_ends_at_a_gap():
    assert in_tail(np.array([0.2, 0.9, 1.1, 1.4, 5, np.nan]), 1).nonzero()[0].tolist() == [2, 3]
    assert not in_tail(np.array([0.2, 0.4, 1.1, 1.2]), 1).any()


def faulty(**settings):
    """Agent 2 reads 3 too high from iteration 101 to 150, and agent 4 from 201 on."""
    data = level_data([1] * 6, 300, noise=0.1)
    data[2][0][100:150] += 3
    data[4][0][200:] += 3
    table = pd.DataFrame({k: d for k, (d, _) in data.items()})
    table["day"] = pd.date_range("2024-01-01", periods=300)
    return Scenario(
        data=table.melt("day", var_name="agent", value_name="d"),
        topology=nx.cycle_graph(6),
        **{"target": "d", "intercept": True, "time_column": "day", "rule": "plurality"},
        **{"adapt": "rls", "forgetting": 0.8, "resolution": 0.5, "no_report": True} | settings,
    )


def test_a_plain_run_on_readings_writes_its_spells(tmp_path):
    result = decide(faulty(out=tmp_path))
    table = pd.read_csv(tmp_path / "dissent.csv", dtype={"agent": str})
    pd.testing.assert_frame_equal(table, result.dissent)
    assert list(table)[:6] == ["agent", "first", "last", "first_time", "last_time", "distance"]
    assert table.iloc[1, :5].tolist() == ["4", 201, 300, "2024-07-19", "2024-10-26"]
    assert table.iloc[0, :3].tolist() == ["2", 101, pytest.approx(158, abs=2)]
    assert table["distance"].tolist() == pytest.approx([3, 3], abs=0.2)
    assert table.query("ongoing == 1")["agent"].tolist() == result.dissenters == ["4"]


def test_a_simulated_run_writes_none(tmp_path):
    assert decide(Scenario(iterations=20, out=tmp_path, no_report=True)).dissent.empty
    assert not (tmp_path / "dissent.csv").exists()


def test_spells_pass_through_a_checkpoint_and_an_older_one_gets_a_note(tmp_path):
    whole, resumed, path = tmp_path / "whole", tmp_path / "resumed", tmp_path / "readings.csv"
    faulty().data.to_csv(path, index=False)
    nx.write_graphml(nx.cycle_graph(6), graph := tmp_path / "ring.graphml")
    for out, every in ((whole, None), (resumed, 115)):
        scenario = vars(faulty(out=out, checkpoint_every=every)) | {"data": path, "topology": graph}
        decide(Scenario(**scenario))
    assert "Resumed after iteration 230." in decide(Scenario(resume=resumed)).summary["notes"]
    assert_same_files(whole, resumed)
    assert (whole / "dissent.csv").read_bytes() == (resumed / "dissent.csv").read_bytes()

    kept, _ = read_checkpoint(resumed)
    del kept.arrays["log.span"], kept.facts["arrays"]
    write_checkpoint(resumed, kept)
    result = decide(Scenario(resume=resumed))
    assert result.dissent[["agent", "first"]].to_numpy().tolist() == [["4", 231]]
    assert any("none is dated before iteration 231" in note for note in result.summary["notes"])
