"""Measure the program beside its floors, its peers and its targets, and print Markdown."""

import argparse
import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import array_rules
import floors
import peers
import plain_c
import scaling
import workloads
from bench import Bench, mpi
from rows import HEADER, Failed, Listing, Row, Unavailable, line

from dm_mpi import InputError, RunError

# Rows that are named together come from the same jobs.
ROWS: dict[tuple[str, ...], Callable[[Bench], list[Row]]] = {
    ("loop", "process"): floors.static,
    ("disropt",): peers.disropt,
    ("decent-bench",): peers.decent_bench,
    ("exact-diffusion", "gradient-tracking"): peers.exact_methods,
    ("array", "array-trials", "array-large"): array_rules.diffusion,
    ("plurality", "mobile-alone"): workloads.rules,
    ("c-2", "c-10", "c-100"): plain_c.algorithm_1,
    ("million", "memory", "two-ranks"): workloads.large,
    ("hub",): workloads.hub,
    ("mobile",): floors.mobile,
    ("delay", "delay-pauses"): floors.delay,
}
LISTINGS: dict[str, Callable[[Bench], list[Listing]]] = {
    "groups": scaling.groups,
    "model": scaling.cost_model,
    "rings": scaling.rings,
}
NAMES = [*(name for names in ROWS for name in names), *LISTINGS]
TROUBLE = (Failed, Unavailable, InputError, RunError, OSError, subprocess.SubprocessError)
Outcome = tuple[str, str, dict[str, Any]]
"""A row's name, its Markdown and its JSON."""


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"{', '.join(NAMES)} (default: all)")
    add("--repeats", type=int, default=3, metavar="N", help="of each side (default: 3)")
    add("--quick", action="store_true", help="tiny sizes, only to see that every row runs")
    add("--json", type=Path, metavar="FILE", help="also write every repeat's figures here")
    add("--python313", metavar="PYTHON", help="for decent-bench (default: on PATH, or pyenv's)")
    add("--hub-graph", type=Path, metavar="FILE", help="SNAP's as20graph.txt, for the row hub")
    flags = parser.parse_intermixed_args()
    for name in flags.rows:
        if name not in NAMES:
            parser.error(f"there is no row {name!r}. Give {', '.join(NAMES)}.")
    if flags.repeats < 1:
        parser.error(f"--repeats must be at least 1, not {flags.repeats}.")
    if flags.json and (flags.json.is_dir() or not os.access(flags.json.parent, os.W_OK)):
        parser.error(f"--json cannot write {flags.json}. Name a file in a folder that exists.")
    return flags


def hardware() -> str:
    described = Path("/proc/cpuinfo").read_text().partition("model name")[2]
    processor = described.partition("\n")[0].strip(":\t ") or platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    try:
        library = f"{mpi()[0].vendor} {mpi()[0].version}"
    except RunError:
        library = "no MPI"
    packages = ", ".join(f"{name} {version(name)}" for name in ("mpi4py", "numpy", "dm-mpi"))
    return (
        f"{processor}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB, "
        f"{platform.system()}, load {os.getloadavg()[0]:.1f} at the start. "
        f"Python {platform.python_version()}, {library}, {packages}."
    )


def outcomes(bench: Bench, wanted: Sequence[str]) -> Iterator[Outcome]:
    for names, measure in ROWS.items():
        chosen = [name for name in names if name in wanted]
        try:
            for name, row in zip(names, measure(bench), strict=True) if chosen else ():
                if name in chosen:
                    yield name, line([name, *row.cells()]), row.as_json()
        except TROUBLE as error:
            verdict = _verdict(error)
            for name in chosen:
                yield name, line([name, error, *[""] * 5, verdict]), {verdict: str(error)}
    for name, tabulate in LISTINGS.items():
        try:
            if name in wanted:
                listings = tabulate(bench)
                yield name, "\n".join(map(str, listings)), {"tables": listings}
        except TROUBLE as error:
            yield name, f"\n{name}: {_verdict(error)}: {error}", {_verdict(error): str(error)}


def _verdict(error: Exception) -> str:
    return "unavailable" if isinstance(error, Unavailable) else "failed"


def main() -> int:
    flags = parse()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # ends the job too
    wanted = flags.rows or NAMES
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # for floors and peers too, as a run does for itself
    results: dict[str, dict[str, Any]] = {}
    about = {"format": 1, "hardware": hardware(), "repeats": flags.repeats, "quick": flags.quick}
    print(about["hardware"], f"Each figure is the median of {flags.repeats} (least to most).")
    if flags.quick:
        print("These are --quick sizes, to which the targets do not apply.")
    if set(wanted) - LISTINGS.keys():
        print(f"\n{HEADER}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(flags.repeats, flags.quick, Path(scratch), flags.hub_graph, flags.python313)
        for name, text, result in outcomes(bench, wanted):
            results[name] = result
            print(text, flush=True)
            if flags.json:
                flags.json.write_text(json.dumps(about | {"rows": results}, default=vars, indent=1))
    return int(any("failed" in result for result in results.values()))


if __name__ == "__main__":
    sys.exit(main())
