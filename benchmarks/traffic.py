"""The graph and the messages that a static scenario really uses, from the engine's own set-up."""

from typing import NamedTuple

from dm_mpi import Scenario
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import RunContext
from dm_mpi.engine.single_run import SingleRun


class Traffic(NamedTuple):
    links: list[dict[str, list[int]]]
    """By rank: its `neighbours`, and the rows that it `sends` to and `receives` from each."""
    widths: list[int]
    """By exchange: the floats in a row."""
    cut_links: int


def traffic(scenario: Scenario, ranks: int) -> Traffic:
    run = RunContext(lambda: scenario, Communicator())
    inboxes = SingleRun(run).simulation.block.inboxes
    partition = run.problem.partition(run.config.grid(ranks), scenario.trial)
    parts = [network.subgraph for network in partition.local_networks()]
    links = [
        {
            "neighbours": part.index_map.neighbours.tolist(),
            "sends": part.index_map.send_counts.tolist(),
            "receives": part.index_map.receive_counts.tolist(),
        }
        for part in parts
    ]
    cut_ends = sum(int((part.rows >= part.index_map.size).sum()) for part in parts)
    return Traffic(links, [inbox.messages.array.shape[1] for inbox in inboxes], cut_ends // 2)
