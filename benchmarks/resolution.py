"""How often `--resolution auto` finds the most observed model, at separation 0.57.

python benchmarks/resolution.py [TRIALS]
"""

import sys

from dm_mpi import Scenario, decide

# Agents, models and coordinates. On a line, no more than 4 models fit so far apart.
SIZES = [(20, 1, 1), (20, 4, 1), (20, 3, 2), (20, 8, 2), (20, 8, 10), (80, 1, 2), (80, 3, 1)]
SIZES += [(80, 3, 2), (80, 8, 2), (80, 8, 10), (800, 3, 1), (800, 8, 2), (800, 8, 10)]


def rate(title: str, trials: int, **settings: object) -> None:
    scenario = Scenario(
        rule="plurality", resolution="auto", separation=0.57, trials=trials, **settings
    )
    print(f"{title}: {decide(scenario).trials.plurality.sum()} of {trials}", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    for agents, models, dim in SIZES:
        trials = count if agents < 800 else max(1, count // 10)
        rate(
            f"N = {agents}, C = {models}, M = {dim}", trials, agents=agents, models=models, dim=dim
        )
    rate("C = 4, assigned anew at 600 of 1,400", count, models=4, change_at=600, iterations=1400)
    rate("30% of messages lost", count, link_loss=0.3)
