"""Spells of dissent and traces do not depend on the ranks."""

import networkx as nx
import numpy as np
import pytest
from end_to_end.mpi.collective import WORLD, shared_folder
from support import assert_same_files, regression_data

from dm_mpi import Scenario, decide

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]


def settings(model=(1, 0, 1, 0, 1), **more):
    data = regression_data([model] * 9, 250)
    for agent, first, stop in ((2, 60, 90), (7, 150, 250)):
        d, u = data[agent]
        d[first:stop] += 3 * u[first:stop, 1]
    return {"data": data, "topology": nx.cycle_graph(9), "rule": "plurality"} | more


@pytest.mark.parametrize(
    "more", [{"resolution": 1}, {"resolution": "auto", "distance": "prediction", "link_loss": 0.1}]
)
def test_on_any_number_of_ranks(tmp_path, more):
    folder, given = shared_folder(tmp_path), settings(adapt="rls", memory=12, **more)
    spread = decide(Scenario(out=folder / "spread", no_report=True, **given), WORLD)
    assert {"2", "7"} <= set(spread.dissent["agent"])
    if WORLD.rank == 0:
        alone = decide(Scenario(out=folder / "alone", no_report=True, **given))
        assert alone.dissent.equals(spread.dissent)
        assert_same_files(alone.folder, spread.folder)


def test_a_rank_group_measures_over_all_coordinates():
    given = settings((1, 0, 1, 0, 1, 0, 0), mu=0.1, resolution=1)
    sliced = decide(Scenario(ranks_per_agent=min(WORLD.size, 7), **given), WORLD).dissent
    whole = decide(Scenario(**given)).dissent
    assert list(sliced["agent"]) == list(whole["agent"]) == ["2", "7"]
    assert np.allclose(sliced.iloc[:, 1:], whole.iloc[:, 1:])
