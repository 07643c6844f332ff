"""A mobile run, in turn with bare exchanges on each communicator that it goes through."""

from dataclasses import dataclass

from bare import WORLD, exchange
from dm_mpi.comm.placement import Route
from serving import Answer, serve

from dm_mpi import Scenario, decide
from dm_mpi.agents.block import Block
from dm_mpi.comm.communicator import Call
from dm_mpi.comm.mpi_communicator import MpiCommunicator
from dm_mpi.engine.execute import execute


@dataclass
class Leg:
    """The life of one communicator."""

    links: dict[str, list[int]]
    widths: list[int]
    iterations: int = 0

    def count(self) -> None:
        self.iterations += 1


class NotingCommunicator(MpiCommunicator):
    def __init__(self) -> None:
        super().__init__(WORLD)
        self.legs: list[Leg] = []

    def connect(self, block: Block, route: Route, group_size: int) -> list[list[Call]]:
        links = {
            "neighbours": route.owners.tolist(),
            "sends": route.send_counts.tolist(),
            "receives": route.receive_counts.tolist(),
        }
        leg = Leg(links, [inbox.messages.array.shape[1] for inbox in block.inboxes])
        self.legs.append(leg)
        first, *others = super().connect(block, route, group_size)
        return [[*first, leg.count], *others]


def measure(iterations: int, repeats: int) -> Answer:
    scenario = Scenario(mobile=True, agents=WORLD.size, iterations=iterations)
    comm = NotingCommunicator()
    execute(lambda: scenario, comm)
    comm.close()
    legs = [leg for leg in comm.legs if leg.iterations]
    ours, bare = [], []
    for _ in range(repeats):
        ours.append(decide(scenario, WORLD).summary["timing"]["loop_s"])
        bare.append(sum(exchange(leg.links, leg.widths, leg.iterations) for leg in legs))
    messages = WORLD.allreduce(sum(len(leg.links["neighbours"]) * leg.iterations for leg in legs))
    width = messages / WORLD.size / iterations
    return {"ours": ours, "bare": bare, "communicators": len(legs), "neighbours": width}


if __name__ == "__main__":
    serve(measure, WORLD.rank == 0)
