"""The graph and the messages that a static scenario really uses, from the engine's own set-up."""

from typing import NamedTuple

from dm_mpi import Scenario
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.execute import open_job
from dm_mpi.engine.network_run import NetworkRun
from dm_mpi.engine.overview import Overview


class Traffic(NamedTuple):
    links: list[dict[str, list[int]]]
    """By rank: its `neighbours`, and the rows that it `sends` to and `receives` from each."""
    widths: list[int]
    """By exchange: the floats in a row."""
    cut_links: int


def traffic(scenario: Scenario, ranks: int) -> Traffic:
    job = open_job(lambda: scenario, Communicator())
    inboxes = NetworkRun(job).course.station.block.inboxes
    overview = Overview(job.brief, job.desk.inputs, scenario.trial, ranks, shown=False)
    parts = [wiring.part for wiring in overview.wirings()]
    links = [
        {
            "neighbours": part.route.owners.tolist(),
            "sends": part.route.send_counts.tolist(),
            "receives": part.route.receive_counts.tolist(),
        }
        for part in parts
    ]
    cut_ends = sum(int((part.rows >= len(part.own)).sum()) for part in parts)
    return Traffic(links, [inbox.messages.array.shape[1] for inbox in inboxes], cut_ends // 2)
