"""Time and peak memory of reading recorded data: python benchmarks/reading.py [ROWS ...]

Each read runs in a process of its own. Its time is CPU time, from the call to its return, with
the import of Arrow; its memory is the process's peak resident size. The fastest of three
reads is shown.
"""

import argparse
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from dm_mpi.formats.readings.agent_files import AgentFiles
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.readings.one_table import read_readings
from dm_mpi.formats.text import Dialect

NAMES = [f"{agent:06}" for agent in range(80)]
HEADER = "agent,time,d,u1,u2\n"
STEPS_A_BLOCK = 1250
MOST_ROWS_CELL_BY_CELL = 1_000_000
# The case, its file, and its time column.
CASES = (
    ("clean", "clean.csv", None),
    ("clean, --time-column", "clean.csv", "time"),
    ("clean, 17-digit floats", "long.csv", None),
    ("a file per agent", "{agent}.csv", None),
    ("semicolons, decimal commas, CRLF", "european.csv", None),
    ("a space before each quoted name: cell by cell", "padded.csv", None),
    ("an empty row after every 80", "untidy.csv", None),
)


def write_files(folder: Path, rows: int) -> None:
    """Rows of a name, a time and three floats: with four decimals, and with all their digits."""
    random = np.random.default_rng(0)
    numbers = random.normal(size=(STEPS_A_BLOCK * len(NAMES), 3)).tolist()
    cells = [",".join(f"{number:.4f}" for number in row) for row in numbers]
    long_cells = [",".join(map(repr, row)) for row in numbers]
    steps = rows // len(NAMES)

    def append(text: str, lines: list[str], long: str) -> None:
        parts = {f"{name}.csv": "".join(lines[k :: len(NAMES)]) for k, name in enumerate(NAMES)}
        parts["clean.csv"] = text
        parts["padded.csv"] = re.sub(r"(?m)^(\d+)", r' "\1"', text)
        parts["long.csv"] = long
        parts["european.csv"] = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
        parts["untidy.csv"] = text.replace(f"\n{NAMES[0]}", f"\n,,,,\n{NAMES[0]}")
        for name, part in parts.items():
            with (folder / name).open("a", newline="") as file:
                file.write(part)

    append(HEADER, [HEADER] * len(NAMES), HEADER)
    for first in range(0, steps, STEPS_A_BLOCK):
        seconds = np.arange(first, min(first + STEPS_A_BLOCK, steps))
        stamps = (np.datetime64("2014-01-01T00:00:00") + seconds).astype(str).tolist()
        starts = [f"{name},{stamp}," for stamp in stamps for name in NAMES]
        lines = [f"{start}{row}\n" for start, row in zip(starts, cells, strict=False)]
        long = (f"{start}{row}\n" for start, row in zip(starts, long_cells, strict=False))
        append("".join(lines), lines, "".join(long))


def measure(path: Path, time_column: str | None) -> tuple[int, float, float]:
    """Samples read, CPU seconds and peak MiB."""
    columns = Columns("d", ("u1", "u2"), False, None, time_column)
    start = time.process_time()
    if "{agent}" in path.name:
        files = AgentFiles(path, columns, NAMES, Dialect())
        readings = files.readings(files.survey)
    else:
        readings = read_readings(path, columns, NAMES, Dialect())
    seconds = time.process_time() - start
    # Not ru_maxrss, which a process inherits from the one that started it.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return len(readings.values), seconds, int(peak) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[1_000_000, 10_000_000])
    print("| file | rows | CPU s | M rows/s | peak MiB |\n|---|--:|--:|--:|--:|")
    for rows in parser.parse_args().rows:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), rows)
            for case, name, time_column in CASES:
                if name == "padded.csv" and rows > MOST_ROWS_CELL_BY_CELL:
                    continue
                with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
                    reads = pool.map(measure, [Path(folder, name)] * 3, [time_column] * 3)
                    count, seconds, peak = min(reads)
                speed = count / seconds / 1e6
                print(f"| {case} | {count:,} | {seconds:.2f} | {speed:.2f} | {peak:,.0f} |")


if __name__ == "__main__":
    main()
