"""How --rule signed fares against every attack, with 8 or 20 liars of 80, and no loss or 30%.

A trial counts if its honest agents are connected and their winner leads by more than the number
of liars. Only the narrowest such leads are run, of 1 or 2 more. Most trials end at iteration 400;
every eighth network runs the usual 1,000, and gives the MSD and the time.
"""

import argparse
import time
from dataclasses import replace
from itertools import count, product
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

from dm_mpi import Scenario, decide
from dm_mpi.attacks import ATTACKS

OBSERVERS = {8: [36, 26, 18], 20: [47, 18, 15]}


def counted(liars: int, first: int) -> Scenario:
    """The first trial that counts, from this one on."""
    for trial in count(first):
        scenario = Scenario(rule="signed", liars=liars, observers=OBSERVERS[liars], trial=trial)
        summary = decide(replace(scenario, rule="alone", iterations=1)).summary
        runner_up, winner = sorted(summary["truth"]["observers"])[-2:]
        if summary["parts"] == 1 and liars < winner - runner_up <= liars + 2:
            break
    return scenario


def measured(scenario: Scenario) -> dict[str, object]:
    start = time.process_time()
    result = decide(replace(scenario, trials=1))
    seconds, summary, agents = time.process_time() - start, result.summary, result.table
    truth = summary["truth"]
    winners = agents[(agents.liar == 0) & (agents.observed_model == truth["model"])]
    settings = ("attack", "liars", "link_loss", "trial", "iterations")
    return {name: getattr(scenario, name) for name in settings} | {
        "won": truth["plurality"] and result.agreed,
        "framed": len(set(summary["equivocators"]) - set(summary["liars"])),
        "settled_at": result.trials.settled_at[0],
        "msd": 10 ** (truth["msd_db"] / 10),
        "fusion": 0.01 * winners.noise_variance.mean() / len(winners),  # μM·mean(σ²_v)/2n
        "seconds": seconds,
    }


def on_one_network(cell: tuple[int, tuple[int, str, int]]) -> list[dict[str, object]]:
    place, (number, attack, liars) = cell
    length = 400 if number % 8 else 1000
    scenario = replace(counted(liars, 1000 * place), attack=attack, iterations=length)
    return [measured(replace(scenario, link_loss=loss)) for loss in (0.0, 0.3)]


def row(title: str, trials: pd.DataFrame) -> str:
    whole, settled = trials[trials.iterations == 1000], trials.settled_at
    excess = 10 * np.log10(whole.msd.mean() / whole.fusion.mean())
    return (
        f"| {title} | {trials.won.sum():,} of {len(trials):,} | {trials.framed.sum()} "
        f"| {settled.median():.0f}, {settled.max():.0f} | {(~(settled <= 300)).sum()} "
        f"| {excess:.1f} dB | {whole.seconds.median():.2f} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=36, help="for each attack, with 8 and 20")
    parser.add_argument("--keep", type=Path, help="a CSV of the trials, to go on from")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args()
    resumed = asked.keep and asked.keep.exists()
    rows = pd.read_csv(asked.keep).to_dict("records") if resumed else []
    cells = list(enumerate(product(range(asked.networks), ATTACKS, OBSERVERS)))
    with Pool(asked.jobs) as pool:
        for pair in pool.imap(on_one_network, cells[len(rows) // 2 :]):
            rows += pair
            if asked.keep:
                pd.DataFrame(rows).to_csv(asked.keep, index=False)
    table = pd.DataFrame(rows)
    print("| | won | honest named | settled: median, last | past 300 | MSD over fusion | CPU |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for attack, trials in table.groupby("attack", sort=False):
        print(row(f"`{attack}`", trials))
    for (liars, loss), trials in table.groupby(["liars", "link_loss"]):
        print(row(f"{liars} liars, {loss:.0%} loss", trials))
    print(row("all", table))


if __name__ == "__main__":
    main()
