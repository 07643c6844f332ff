"""A mobile run, in turn with bare exchanges on each communicator that it goes through."""

from dataclasses import dataclass

from bare import WORLD, exchange
from serving import Answer, serve

from dm_mpi import Scenario, decide
from dm_mpi.arrays import Floats
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.comm.halo import Halo
from dm_mpi.comm.index_map import IndexMap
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

    def connect(self, grid: ProcessGrid, index_map: IndexMap, arrays: list[Floats]) -> list[Halo]:
        links = {
            "neighbours": index_map.neighbours.tolist(),
            "sends": index_map.send_counts.tolist(),
            "receives": index_map.receive_counts.tolist(),
        }
        leg = Leg(links, [array.shape[1] for array in arrays])
        self.legs.append(leg)
        first, *others = super().connect(grid, index_map, arrays)
        return [Halo(first.begin, (*first.end, leg.count)), *others]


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
