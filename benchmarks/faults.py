"""How well `dm-mpi check` finds faults put into real readings, beside MET Norway's titanlib.

pip install titanlib
python benchmarks/faults.py DATA_FOLDER [--repeats 10] [--seed 0]

The folder holds molene/{readings,stations}.csv and noaa/{tmax,stations}.csv. docs/check.md gives
the method.

titanlib's buddy_check has a threshold of 2, at least 3 buddies, a least deviation of 1, two passes,
and as radius the median distance to the eighth neighbour. It names a station when over half its
readings in the last quarter are flagged.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import titanlib

import dm_mpi

METHODS = ("no flag", "baseline", "titanlib")


def series(folder: Path) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """A title, readings with a column for each station, and those stations' positions."""
    long = pd.read_csv(folder / "molene/readings.csv", dtype={"station": str})
    tmax = pd.read_csv(folder / "noaa/tmax.csv", index_col="date", na_values=["-9999"])
    for title, place, readings in (
        ("Molène temperature", "molene", long.pivot(index="time", columns="station")["kelvin"]),
        ("Molène wind", "molene", long.pivot(index="time", columns="station")["wind"]),
        ("NOAA temperature", "noaa", tmax),
    ):
        readings = readings.dropna(axis=1, how="all").astype(float)
        stations = pd.read_csv(folder / place / "stations.csv", dtype={"station": str})
        yield title, readings, stations[stations.station.isin(readings.columns)]


def spoiled(readings: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, set[str]]:
    """From half-way, a tenth of the stations are offset, swing twice as far, or are stuck."""
    random, half, values = (
        np.random.default_rng(seed),
        len(readings) // 2,
        readings.to_numpy().copy(),
    )
    spread = np.nanstd(values)
    chosen = random.choice(values.shape[1], round(values.shape[1] / 10), replace=False)
    for number, column in enumerate(chosen, seed):
        later, mean = values[half:, column], np.nanmean(values[:, column])
        offset = later + spread * random.choice([-1, 1])
        stuck = 0 * later + later[~np.isnan(later)][0]
        values[half:, column] = (offset, mean + 2 * (later - mean), stuck)[number % 3]
    return pd.DataFrame(values, readings.index, readings.columns), set(readings.columns[chosen])


def named_by_titanlib(readings: pd.DataFrame, stations: pd.DataFrame) -> set[str]:
    """Those with over half their readings in the last quarter flagged by `buddy_check`."""
    places = stations.set_index("station").loc[readings.columns]
    north, east = np.radians(places.latitude.to_numpy()), np.radians(places.longitude.to_numpy())
    cosines = np.outer(np.sin(north), np.sin(north))
    cosines += np.outer(np.cos(north), np.cos(north)) * np.cos(east[:, None] - east)
    radius = 6.371e6 * np.median(np.sort(np.arccos(cosines.clip(-1, 1)))[:, 8])
    last = readings.to_numpy()[-(len(readings) // 4) :]
    flagged = np.zeros(last.shape[1])
    for values, there in zip(last, ~np.isnan(last), strict=True):
        here = places[there]
        points = titanlib.Points(here.latitude.values, here.longitude.values, np.zeros(len(here)))
        # At least 3 buddies, a threshold of 2, no use of heights, a least deviation of 1, 2 passes.
        flags = titanlib.buddy_check(points, values[there], [radius], [3], 2, -1, 0, 1, 2)
        flagged[there] += np.asarray(flags) == 1
    return set(readings.columns[2 * flagged > (~np.isnan(last)).sum(axis=0)])


def trial(readings: pd.DataFrame, stations: pd.DataFrame, seed: int) -> Counter[str]:
    table, faulty = spoiled(readings, seed)
    plain = dm_mpi.check(table.reset_index(), positions=stations)
    changed = dm_mpi.check(table.reset_index(), positions=stations, baseline=len(table) // 4)
    named = (set(plain.dissenters), set(changed.dissenters), named_by_titanlib(table, stations))
    counts = Counter(faults=len(faulty), sound=table.shape[1] - len(faulty))
    # A fault is dated if the spell that lasts to the end began within two memories after it.
    spells, start = plain.dissent.query("ongoing == 1"), len(table) // 2 + 1
    in_time = spells["first"].between(start, start + 2 * plain.summary["memory"])
    counts["dated"] = int((in_time & spells.agent.isin(faulty)).sum())
    for method, names in zip(METHODS, named, strict=True):
        counts[f"found {method}"], counts[f"named {method}"] = (
            len(names & faulty),
            len(names - faulty),
        )
    return counts


def row(title: str, counts: Counter[str]) -> str:
    found, named = (
        ", ".join(str(counts[f"{what} {method}"]) for method in METHODS)
        for what in ("found", "named")
    )
    cells = [title, counts["faults"], found, f"{counts['sound']:,}", named, counts["dated"]]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    methods = ", ".join(METHODS)
    print(f"| data | faults | found: {methods} | sound stations | named: {methods} | dated |")
    print("|---|--:|---|--:|---|--:|")
    everything = Counter[str]()
    for title, readings, stations in series(asked.folder):
        seeds = range(asked.seed, asked.seed + asked.repeats)
        counts = sum((trial(readings, stations, seed) for seed in seeds), Counter[str]())
        everything += counts
        print(row(title, counts), flush=True)
    print(row("all", everything))


if __name__ == "__main__":
    main()
