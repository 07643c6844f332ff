"""Reading recorded data, as ratios of processor time: python benchmarks/reading.py [--sensors N]

Each read runs in a process of its own, with Arrow already imported and on one thread. The fastest
of three counts. Memory is the process's peak resident size.
"""

import argparse
import re
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from dm_mpi.formats.readings.agent_files import AgentFiles
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.guessing import guess
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.tables.registry import open_table
from dm_mpi.formats.text import Dialect

HOURS = 8760
NARROW_AGENTS, NARROW_STEPS = 80, 12_500
# What is measured and what stands beside it, each as a reader and a file.
CASES = {
    "cell by cell: a space before each quoted name": (
        "narrow",
        "padded.csv",
        "narrow",
        "clean.csv",
    ),
    "cell by cell: numbers such as 1.234,56": ("narrow", "grouped.csv", "narrow", "clean.csv"),
    "cell by cell: an empty row after every 80": ("narrow", "untidy.csv", "narrow", "clean.csv"),
    "semicolons, decimal commas, CRLF": ("narrow", "european.csv", "narrow", "clean.csv"),
    "a file for each agent": ("files", "{agent}.csv", "narrow", "clean.csv"),
    "wide CSV, to columns": ("columns", "wide.csv", "pyarrow", "wide.csv"),
    "wide CSV, to agents' samples": ("wide", "wide.csv", "pyarrow", "wide.csv"),
    "wide Parquet, to columns": ("columns", "wide.parquet", "pyarrow", "wide.parquet"),
    "wide Parquet, to agents' samples": ("wide", "wide.parquet", "pyarrow", "wide.parquet"),
    "long Parquet, to columns": ("columns", "long.parquet", "pyarrow", "long.parquet"),
    "long Parquet, to agents' samples": ("long", "long.parquet", "pyarrow", "long.parquet"),
    "long CSV, to agents' samples": ("long", "long.csv", "pyarrow", "long.csv"),
    "long CSV, guessed and then read": ("guessed", "long.csv", "long", "long.csv"),
}


def names(count: int) -> list[str]:
    return [f"s{agent:05}" for agent in range(count)]


def write_narrow(folder: Path) -> None:
    """A million rows of a name, a time and three numbers, saved in several ways."""
    agents, header = names(NARROW_AGENTS), "agent,time,d,u1,u2\n"
    rows = iter(np.random.default_rng(0).normal(0, 3000, (NARROW_STEPS * len(agents), 3)).tolist())
    stamps = (np.datetime64("2014-01-01T00:00:00") + np.arange(NARROW_STEPS)).astype(str).tolist()
    grouped = [
        "{};{};{:,.2f};{:,.2f};{:,.2f}\n".format(name, stamp, *next(rows))
        for stamp in stamps
        for name in agents
    ]
    lines = [line.replace(",", "").replace(";", ",") for line in grouped]
    text = header + "".join(lines)
    files = {
        "clean.csv": text,
        "padded.csv": re.sub(r"(?m)^(s\d+)", r' "\1"', text),
        "grouped.csv": header.replace(",", ";") + "".join(grouped).translate({44: 46, 46: 44}),
        "untidy.csv": text.replace(f"\n{agents[0]}", f"\n,,,,\n{agents[0]}"),
        "european.csv": text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    }
    for at, name in enumerate(agents):
        files[f"{name}.csv"] = header + "".join(lines[at :: len(agents)])
    for name, content in files.items():
        (folder / name).write_bytes(content.encode())


def write_fleet(folder: Path, sensors: int) -> None:
    """A year of hourly readings with two decimals, one in a hundred missing."""
    random = np.random.default_rng(0)
    values = random.normal(15, 8, (sensors, HOURS)).round(2)
    absent = random.random(values.shape) < 0.01
    times = np.datetime64("2024-01-01T00:00:00") + 3600 * np.arange(HOURS)
    columns = (pa.array(own, mask=mask) for own, mask in zip(values, absent, strict=True))
    tables = {
        "wide": pa.table([times, *columns], ["time", *names(sensors)]),
        "long": pa.table(
            {
                "agent": pa.array(names(sensors)).take(np.tile(np.arange(sensors), HOURS)),
                "time": np.repeat(times, sensors),
                "d": pa.array(values.T.ravel(), mask=absent.T.ravel()),
            }
        ),
    }
    for name, table in tables.items():
        csv.write_csv(table, folder / f"{name}.csv", csv.WriteOptions(quoting_style="none"))
        parquet.write_table(table, folder / f"{name}.parquet")


def read(reader: str, path: Path, sensors: int) -> object:
    narrow, dialect = Columns("d", ("u1", "u2")), Dialect()
    match reader:
        case "pyarrow" if path.suffix == ".csv":
            return csv.read_csv(path, csv.ReadOptions(use_threads=False))
        case "pyarrow":
            return parquet.ParquetFile(path).read(use_threads=False)
        case "columns" if path.stem == "wide":
            return open_table(path, dialect).read(range(1, 1 + sensors), time=[0])
        case "columns":
            return open_table(path, dialect).read([2], [0], [1])
        case "narrow":
            return read_readings(path, narrow, names(NARROW_AGENTS), dialect)
        case "files":
            files = AgentFiles(path, narrow, names(NARROW_AGENTS), dialect)
            return files.readings(files.facts)
        case "guessed":
            guess(path, Columns(""), dialect)
    columns = Columns("" if reader == "wide" else "d", time="time", alone=True)
    return read_readings(path, columns, names(sensors), dialect)


def measure(reader: str, path: Path, sensors: int) -> tuple[float, float]:
    """Processor seconds and peak MiB."""
    start = time.process_time()
    read(reader, path, sensors)
    seconds = time.process_time() - start
    # Not ru_maxrss, which a process inherits from the one that started it.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return seconds, int(peak) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=1000)
    parser.add_argument("--only", default="", help="the cases with this text in their name")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    cases = {name: case for name, case in CASES.items() if given.only in name}
    reads = {read for case in cases.values() for read in (case[:2], case[2:])}
    print("| table | CPU s | beside | ratio | peak MiB |\n|---|--:|---|--:|--:|")
    with (
        tempfile.TemporaryDirectory() as folder,
        get_context("fork").Pool(1, maxtasksperchild=1) as pool,
    ):
        if ("narrow", "clean.csv") in reads:
            pool.apply(write_narrow, [Path(folder)])
        if any(file.startswith(("wide", "long")) for _, file in reads):
            pool.apply(write_fleet, [Path(folder), given.sensors])
        # In rounds, so that a slow spell falls on all alike.
        rounds = [
            {
                (reader, file): pool.apply(measure, [reader, Path(folder, file), given.sensors])
                for reader, file in sorted(reads)
            }
            for _ in range(given.rounds)
        ]
        best = {read: min(round_[read] for round_ in rounds) for read in reads}
    for name, case in cases.items():
        (seconds, peak), (other, _) = best[case[:2]], best[case[2:]]
        beside = {"narrow": "a clean table", "long": "read alone"}.get(case[2], case[2])
        print(f"| {name} | {seconds:.2f} | {beside} | {seconds / other:.1f} | {peak:,.0f} |")


if __name__ == "__main__":
    main()
