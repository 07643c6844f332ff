"""One rank for each agent, however many ranks there are."""

import networkx as nx
import numpy as np
import pytest
from end_to_end.mpi.collective import WORLD, assert_as_in_one_process
from mpi4py import MPI

from dm_mpi import Scenario
from dm_mpi.comm.mpi_communicator import communicator_on
from dm_mpi.engine.context import RunContext
from dm_mpi.engine.single_run import SingleRun

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(300)]

ONE_EACH = {"agents": WORLD.size, "models": min(3, WORLD.size), "iterations": 100, "mu": 0.05}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rule": "anchor", "anchor": 0, "change_at": 50},
        {"rule": "plurality", "link_loss": 0.2, "fail": ["0@30"] if WORLD.size > 1 else []},
        {"mobile": True},
    ],
    ids=["majority", "anchor", "plurality", "mobile"],
)
def test_it_gives_the_bits_of_one_process(settings):
    assert_as_in_one_process(**ONE_EACH, **settings)


def test_a_rank_holds_and_reaches_only_its_agents_neighbourhood():
    graph = nx.gnm_random_graph(WORLD.size, WORLD.size, seed=1)
    me, neighbours = WORLD.rank, sorted(graph[WORLD.rank])
    with communicator_on(WORLD) as comm:
        run = RunContext(lambda: Scenario(topology=graph, **ONE_EACH), comm)
        simulation = SingleRun(run).simulation
        simulation.advance(100)
        block = simulation.block
        assert block.agents.tolist() == [me, *neighbours]
        assert len(block.state.array) == 1
        assert len(block.link_state.array) == 1 + len(neighbours)
        assert (simulation.partition is None and not hasattr(run, "problem")) or me == 0
        if WORLD.size > 1:
            neighbourhood = comm._graph.comm
            assert neighbourhood.topology == MPI.DIST_GRAPH
            assert neighbourhood.inoutedges == (neighbours, neighbours)
            assert len(comm._graph._requests) == (2 if has_persistent_collectives() else 0)
        every_psi = np.concatenate(WORLD.allgather(block.state["psi"]))
        assert np.array_equal(block.inboxes[0].messages["psi"], every_psi[[me, *neighbours]])


def has_persistent_collectives():
    try:
        MPI.COMM_SELF.Barrier_init().Free()
    except NotImplementedError:
        return False
    return True
