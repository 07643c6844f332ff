"""What a rule of one's own costs: diffusion as an `ArrayRule`, beside the built-in `atc`."""

import time
from functools import partial
from typing import Any

import numpy as np
from bench import Bench
from rows import Failed, Figure, Row

from dm_mpi import Agents, ArrayRule, Messages, Scenario, decide
from dm_mpi.arrays import Floats


class Diffusion(ArrayRule):
    sends = ("psi",)
    adapts_from = "w"

    def update(self, me: Agents, heard: Messages) -> Floats:
        return heard.mean(heard.psi)


def _timed(scenario: Scenario) -> tuple[float, Floats]:
    start = time.process_time()
    result = decide(scenario)
    return 1e3 * (time.process_time() - start), result.w


def diffusion(bench: Bench) -> list[Row]:
    trials, agents, iterations = bench.size((100, 10_000, 1000), (3, 200, 50))
    cases: list[tuple[str, dict[str, Any], int]] = [
        ("one run of 80 agents", {}, 10),
        (f"{trials} trials", {"trials": trials}, 3),
        (f"{agents:,} agents", {"agents": agents}, 3),
    ]
    rows, rules = [], (Diffusion, "atc")
    for rule in rules:  # the first run also imports
        decide(Scenario(rule=rule, iterations=2, trials=2))
    for work, settings, most in cases:
        scenarios = [Scenario(rule=rule, iterations=iterations, **settings) for rule in rules]
        ours, built_in = bench.alternate(*(partial(_timed, one) for one in scenarios))
        if not np.array_equal(ours[0][1], built_in[0][1]):
            raise Failed("the ArrayRule and atc do not compute the same w.")
        row = Row(
            work=f"diffusion as an `ArrayRule`, {work}",
            figure=Figure([ms for ms, _ in ours], "ms"),
            beside="`--rule atc` (the same w)",
            other=Figure([ms for ms, _ in built_in], "ms"),
            at_most=most,
        )
        rows.append(row)
    return rows
