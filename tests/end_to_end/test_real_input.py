"""Public networks and readings, run as they come."""

import json

import pytest
from support import real_file

from dm_mpi import InputError, Scenario, decide

CAPES_AND_ISLANDS = {"29158001", "29155005", "29190001", "29022001", "29168001"}


def molene(quantity, **settings):
    scenario = Scenario(
        positions=real_file("molene/stations.csv"),
        neighbors=5,
        data=real_file("molene/readings.csv"),
        agent_column="station",
        target=quantity,
        regressors=f"regional_{quantity}",
        **settings,
    )
    return decide(scenario)


def test_the_wind_stations_settle_and_the_exposed_ones_dissent():
    result = molene("wind", rule="plurality", adapt="rls", resolution=0.45)
    assert 0.75 < result.decision[0] < 1.1
    assert set(result.dissenters) >= CAPES_AND_ISLANDS
    assert len(result.dissenters) <= 12


def test_wind_runs_under_the_papers_algorithm():
    assert molene("wind").summary["iterations"] == 744


def test_kelvin_stops_lms_and_suits_the_others():
    with pytest.raises(InputError, match=r"agent '\d{8}' diverged at iteration 1\..*--adapt rls"):
        molene("kelvin")
    for adapt in ("nlms", "rls"):
        assert molene("kelvin", adapt=adapt).decision == pytest.approx([1], abs=0.01)


@pytest.mark.parametrize("rule", ["majority", "plurality"])
@pytest.mark.parametrize(
    ("name", "agents", "parts"),
    [("Geant2012.graphml", 40, 1), ("DeutscheTelekom.graphml", 39, 4), ("as20graph.txt", 6474, 1)],
)
def test_awkward_graphs_run(command, name, agents, parts, rule):
    words = ["--topology", real_file(f"graphs/{name}"), "--rule", rule, "--iterations", 400]
    summary = json.loads(command(*words, "--json").out)
    assert (summary["agents"], summary["parts"]) == (agents, parts)
    assert summary["truth"]["plurality"] or rule == "majority" or parts > 1
