"""Public networks and readings, run as they come."""

import numpy as np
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
    assert result.summary["doubts"] == []


def test_wind_runs_under_the_papers_algorithm():
    summary = molene("wind").summary
    assert summary["iterations"] == summary["agreed_at"] == 744
    assert any("began only at the last iteration" in doubt for doubt in summary["doubts"])


def test_a_winner_of_one_station_is_doubted():
    result = molene("kelvin", rule="plurality", adapt="rls", intercept=True)
    assert "cannot be relied on" in repr(result).splitlines()[0]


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
def test_awkward_graphs_run(name, agents, parts, rule):
    path = real_file(f"graphs/{name}")
    result = decide(Scenario(topology=path, rule=rule, iterations=400))
    summary, table = result.summary, result.table
    assert (summary["agents"], summary["parts"]) == (agents, parts)
    models, observed = np.array(summary["truth"]["models"]), table.observed_model.to_numpy() - 1
    assert np.linalg.norm(result.psi - models[observed], axis=1).max() < 0.25
    off = np.linalg.norm(result.w[:, None] - models, axis=2)
    # Algorithm 1 need not agree, but nearly all agents come to desire a true model.
    assert (off.min(axis=1) < 0.28).mean() > (0.9 if rule == "majority" else 0.999)
    for members in table.groupby(table.get("part", np.ones(agents))).indices.values():
        observers = np.bincount(observed[members], minlength=len(models))
        chosen = observers[off[members].argmin(axis=1)]
        assert (chosen == observers.max()).all() if rule == "plurality" else (chosen > 0).all()
