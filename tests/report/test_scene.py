from itertools import combinations

import numpy as np
import pytest
from report.made_up import made_up

from dm_mpi.report.colouring import BLANK, FIRST, PALETTE, UNDECIDED, colour_agents
from dm_mpi.report.scene import build_scene

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "typical": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colour, vision):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = TO_XYZ @ np.clip(vision @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_the_colours_stay_apart_for_colour_blind_readers(vision):
    grey = colour_agents(made_up()).colours[UNDECIDED]
    seen = [cielab(colour, np.array(VISION[vision])) for colour in (*PALETTE, grey)]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 15


def test_camps_show_early_and_merge_into_the_decision(real):
    record = real("majority")
    colouring = colour_agents(record)
    assert np.array_equal(colouring.inner[-1] - FIRST + 1, record.agents["observed_model"])
    assert set(colouring.outer[-1]) == {FIRST + record.summary["truth"]["model"] - 1}
    early = colouring.outer[record.replay["iteration"] < 80]
    assert max(len(set(frame) - {UNDECIDED}) for frame in early) == 3


def test_the_anchor_spreads(real):
    reached = (colour_agents(real("anchor")).outer != BLANK).sum(axis=1)
    assert reached[0] < 10
    assert reached[-1] == 80
    assert (np.diff(reached) >= 0).all()


def test_a_point_that_nobody_observes_takes_no_models_colour():
    record = made_up()
    record.replay["w"][-1] = record.replay["models"][-1, 0] + [0.2, 0]
    assert set(colour_agents(record).outer[-1]) == {UNDECIDED}


def test_one_coordinate_is_coloured_along_a_scale(real):
    record = real("recorded")
    colouring = colour_agents(record)
    assert colouring.scale.label == "Estimate for regional"
    assert (colouring.scale.low, colouring.scale.high) == pytest.approx((0.85, 2.6), abs=0.03)
    *stations, relay = colouring.inner[-1]
    assert relay == BLANK
    assert (np.diff(np.array(stations)[record.agents["psi"][:-1, 0].argsort()]) >= 0).all()


def test_distinct_groups_are_found_without_true_models():
    record = made_up(13)
    observed = record.replay.pop("observed")
    colouring = colour_agents(record)
    assert colouring.noun == "group"
    assert np.array_equal(colouring.inner - FIRST, observed)


def test_a_continuum_is_coloured_by_distance_from_the_decision():
    record = made_up(200, models=0)
    colouring = colour_agents(record)
    distance = np.linalg.norm(record.agents["psi"] - record.summary["decision"], axis=1)
    assert np.corrcoef(distance, colouring.inner[-1])[0, 1] > 0.999


def test_agents_in_one_spot_are_drawn_apart_and_the_rest_in_place():
    record = made_up(12)
    places = record.replay["positions"]
    places[1:3] = places[0]
    (points,) = build_scene(record).points
    assert min(np.linalg.norm(a - b) for a, b in combinations(points, 2)) > 0.07
    assert np.array_equal(points[3:], places[3:])


def test_a_moving_agent_that_is_lost_stays_where_it_was_last_seen():
    record = made_up(mobile=True)
    record.replay["track"][2:, 4] = np.nan
    assert (build_scene(record).points[2:, 4] == record.replay["track"][1, 4]).all()
