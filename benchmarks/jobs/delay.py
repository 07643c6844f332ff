"""The loop of `atc` with and without --delay 4, in turn, in one job. Then with random pauses."""

import time

from bare import WORLD
from serving import Answer, serve

from dm_mpi import ATC, Agent, Scenario, decide


class Pausing(ATC):
    """An agent sleeps 20 ms in 2% of its iterations: the same ones with and without delay."""

    def prepare(self, me: Agent) -> None:
        if me.random() < 0.02:
            time.sleep(0.02)


def measure(iterations: int, repeats: int) -> Answer:
    seconds: dict[str, list[float]] = {}
    for _ in range(repeats):
        for name, rule in (("steady", ATC), ("pausing", Pausing)):
            for delay in (0, 4):
                scenario = Scenario(
                    rule=rule, delay=delay, agents=WORLD.size, iterations=iterations
                )
                loop_s = decide(scenario, WORLD).summary["timing"]["loop_s"]
                seconds.setdefault(f"{name} {delay}", []).append(loop_s)
    return dict(seconds)


if __name__ == "__main__":
    serve(measure, WORLD.rank == 0)
