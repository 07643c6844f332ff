"""What the cost model needs, on two ranks: bare exchanges by size, and runs on one rank and two."""

from bare import WORLD, exchange
from serving import Answer, serve

from dm_mpi import Scenario, decide


def bare_s(size: int, count: int) -> float:
    links = {"neighbours": [1 - WORLD.rank], "sends": [1], "receives": [1]}
    return exchange(links, [size // 8], count) / count


def iteration_s(agents: int, iterations: int, together: bool) -> float:
    seconds = 0.0
    if together or WORLD.rank == 0:
        result = decide(Scenario(agents=agents, iterations=iterations), WORLD if together else None)
        seconds = result.summary["timing"]["loop_s"] / iterations
    WORLD.Barrier()
    return seconds


def measure(exchanges: list[list[int]], runs: list[list[int]], repeats: int) -> Answer:
    """Each list of the answer has a list of repeats for each size."""
    answer: Answer = {"bare": [[] for _ in exchanges]}
    answer |= {side: [[] for _ in runs] for side in ("half", "whole")}
    for _ in range(repeats):
        for at, (size, count) in enumerate(exchanges):
            answer["bare"][at].append(bare_s(size, count))
        for at, (agents, iterations) in enumerate(runs):
            answer["half"][at].append(iteration_s(agents // 2, iterations, together=False))
            answer["whole"][at].append(iteration_s(agents, iterations, together=True))
    return answer


if __name__ == "__main__":
    serve(measure, WORLD.rank == 0)
