"""The figures of docs/channel.md: `plurality` on hostile links, and with --thrifty.

python benchmarks/channel.py
"""

from typing import Any

import numpy as np

from dm_mpi import Scenario, decide

LINKS: dict[str, dict[str, Any]] = {
    "none": {},
    "--wake 0.5 --delay 4": {"wake": 0.5, "delay": 4},
    "--link-loss 0.3 --burst 10": {"link_loss": 0.3, "burst": 10},
    "--link-loss 0.9": {"link_loss": 0.9},
    "--quantize 8": {"quantize": 8},
    "--link-noise 0.01": {"link_noise": 0.01},
}
EVENTS: dict[str, dict[str, Any]] = {
    "the root fails at 300": {"fail": ["0@300"], "iterations": 600},
    "models are assigned anew at 600": {"models": 4, "change_at": 600, "iterations": 1200},
}


def line(title: str, trials: int = 100, **settings: Any) -> None:
    table = decide(Scenario(rule="plurality", trials=trials, **settings)).trials
    msd_db = 10 * np.log10((10 ** (table.msd_db / 10)).mean())
    print(
        f"{title}: won {table.plurality.sum()} of {trials}, settled by "
        f"{table.settled_at.median():.0f} in the median and {table.settled_at.max():.0f} at worst, "
        f"MSD {msd_db:.1f} dB, {table.bytes_per_agent.mean() / 1000:,.0f} kB an agent",
        flush=True,
    )


def main() -> None:
    for title, settings in (LINKS | EVENTS).items():
        line(title, **settings)
    line("--thrifty", 1000, thrifty=True)
    line("--thrifty --link-loss 0.3", thrifty=True, link_loss=0.3)
    for title, settings in EVENTS.items():
        line(f"--thrifty, {title}", thrifty=True, **settings)


if __name__ == "__main__":
    main()
