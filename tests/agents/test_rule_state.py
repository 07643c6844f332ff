"""What a user's rule keeps: beside the built-in steps, and in the results."""

import numpy as np
import pandas as pd
from support import assert_same_bits

from dm_mpi import Majority, Rule, Scenario, decide
from dm_mpi.formats.folder import read_record

SMALL = {"agents": 10, "iterations": 150, "mu": 0.05}


class Peeks(Majority):
    def decide(self, me, heard):
        f = heard.f
        before = f.copy()
        super().decide(me, heard)
        assert me.iteration > 1 or (f != before).any()


class Distrusts(Majority):
    def decide(self, me, heard):
        heard.f = -1
        super().decide(me, heard)


def test_reading_a_links_field_changes_nothing():
    peeked, plain = (decide(Scenario(rule=rule, nu=0.6, **SMALL)) for rule in (Peeks, Majority))
    plain.summary["rule"] = peeked.summary["rule"]
    assert_same_bits(peeked, plain)
    assert not np.array_equal(plain.phi, plain.psi)


def test_writing_a_links_field_reaches_the_inherited_step():
    result = decide(Scenario(rule=Distrusts, nu=0.4, **SMALL))
    assert np.array_equal(result.phi, result.psi)


class Keeps(Rule):
    keeps = {"calls": (), "mean": ("M",), "grid": (2, "M"), "root": (), "x": ()}

    def update(self, me, heard):
        me.calls += 1
        me.mean, me.grid, me.root, me.x = me.psi, [me.psi, -me.psi], 0.5, 7
        return me.psi


def test_kept_fields_are_columns(tmp_path):
    result = decide(Scenario(rule=Keeps, out=tmp_path, **SMALL))
    stored = pd.read_csv(tmp_path / "agents.csv", dtype=str).astype(float)  # to the last bit
    for table in (result.table, stored, pd.DataFrame(_flat(read_record(tmp_path).agents))):
        assert (table[["calls", "rule_root", "rule_x"]] == [150, 0.5, 7]).all(axis=None)
        assert np.array_equal(table[["mean_1", "mean_2"]], result.psi)
        assert np.array_equal(table[["grid_2_1", "grid_2_2"]], -result.psi)


def _flat(columns):
    return {name: values for name, values in columns.items() if values.ndim == 1}


def test_atc_diffuses_under_rls():
    def error(rule):
        result = decide(Scenario(rule=rule, adapt="rls", models=1, iterations=300))
        return ((result.psi - result.summary["truth"]["models"][0]) ** 2).mean()

    assert error("atc") < error("alone") / 8
