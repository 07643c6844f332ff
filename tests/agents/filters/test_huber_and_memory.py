"""--loss huber and --memory."""

import networkx as nx
import numpy as np
import pytest
from support import regression_data

from dm_mpi import InputError, Scenario, decide

RING = {"topology": nx.cycle_graph(6), "rule": "plurality"}


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("adapt", ["lms", "nlms", "rls"])
def test_wild_readings_make_no_dissenter_but_another_model_does(adapt, scale):
    pairs = regression_data([[1, -1]] * 5 + [[0, 1]], 1500)
    for agent in (0, 1):  # the very first reading among them
        pairs[agent][0][agent::37] += 1000
    data = {k: (scale * d, u) for k, (d, u) in pairs.items()}
    settings = {"data": data, "adapt": adapt, "resolution": 0.2 * scale, **RING}
    assert decide(Scenario(**settings)).dissenters == ["0", "1", "5"]
    result = decide(Scenario(loss="huber", **settings))
    assert result.dissenters == ["5"]
    assert result.psi[:5] / scale == pytest.approx(np.tile([1, -1], (5, 1)), abs=0.06)


@pytest.mark.parametrize("adapt", ["lms", "rls"])
def test_huber_follows_a_lasting_change_in_exact_readings(adapt):
    result = level_run([5.0] * 300 + [9.0] * 900, adapt=adapt, loss="huber", forgetting=0.98)
    assert result.decision == pytest.approx([9], abs=0.01)


def level_run(levels, **settings):
    data = dict.fromkeys(range(6), (np.array(levels), np.ones((len(levels), 1))))
    return decide(Scenario(data=data, **RING | {"adapt": "rls"} | settings))


def forgets(result):
    return [note for note in result.summary["notes"] if "forget" in note]


def test_a_memory_shorter_than_the_data_is_said():
    levels = [10.0] * 2000 + [20.0] * 1000
    result = level_run(levels)
    assert result.decision == pytest.approx([16.65], abs=0.02)
    assert "only about the last 1,000 of 3,000 samples" in forgets(result)[0]
    assert not forgets(level_run(levels, forgetting=1))
    assert not forgets(level_run(levels[:900]))


@pytest.mark.parametrize(("memory", "samples"), [(50, 50), ("auto", 100)])
def test_memory_is_a_forgetting_factor(memory, samples):
    levels = np.sin(np.arange(800) / 90)
    result = level_run(levels, memory=memory)
    assert result.summary["memory"] == samples
    assert (result.psi == level_run(levels, forgetting=1 - 1 / samples).psi).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"memory": "1h"}, "no dates or times"),
        ({"memory": 0}, "must be a number of samples"),
        ({"memory": 9, "adapt": "lms"}, "is for --adapt rls"),
        ({"memory": 9, "forgetting": 0.9}, "Give one of them"),
        ({"memory": 9, "rule": "exact-diffusion"}, "has an adapt method of its own"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        level_run([1.0] * 20, **settings)
