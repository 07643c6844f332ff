"""The loops of a mobile and a static run, in turn, in one job."""

from bare import WORLD
from serving import Answer, serve

from dm_mpi import Scenario, decide


def measure(iterations: int, repeats: int) -> Answer:
    seconds: dict[str, list[float]] = {"mobile": [], "static": []}
    for _ in range(repeats):
        for name, times in seconds.items():
            scenario = Scenario(mobile=name == "mobile", agents=WORLD.size, iterations=iterations)
            times.append(decide(scenario, WORLD).summary["timing"]["loop_s"])
    return dict(seconds)


if __name__ == "__main__":
    serve(measure, WORLD.rank == 0)
