"""Live runs of `dm-mpi check`, on a Mosquitto that this starts on loopback.

python benchmarks/live.py [fleet] [idle] [memory]

A number after a part sets its size, as in memory=200000.
"""

import json
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from brokers import Fleet, Mosquitto, Watched
from support import ranks_of


@contextmanager
def checking(sensors: int, *flags: object) -> Iterator[tuple[Mosquitto, Watched]]:
    with tempfile.TemporaryDirectory() as place, Mosquitto(Path(place)) as broker:
        places = np.random.default_rng(0).random((sensors, 2))
        rows = "".join(f"s{k},{x},{y}\n" for k, (x, y) in enumerate(places))
        Path(place, "places.csv").write_text("name,x,y\n" + rows)
        check = "check", broker.url + "/sensors/{agent}", "--positions=places.csv", "--target=t"
        more = "--publish", broker.url + "/status/{agent}", "--expire=1000", "--out=run"
        with Watched(Path(place), *check, *more, *flags) as run:
            run.says("Listening")
            yield broker, run


@contextmanager
def printing_load(title: str, run: Watched) -> Iterator[None]:
    """The root is charged for the process that draws its page."""

    def spent(rank: psutil.Process) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in (rank, *rank.children()))

    ranks = [rank for _, rank in sorted(ranks_of(run.job).items())]
    before, began = list(map(spent, ranks)), time.monotonic()
    yield
    shares = (np.array(list(map(spent, ranks))) - before) / (time.monotonic() - began)
    print(f"{title}: the ranks took {' and '.join(f'{share:.1%}' for share in shares)} of a core")


def fleet(sensors: int = 1000, seconds: int = 90) -> None:
    """All report at the same moment, which is the hardest case. A checkpoint falls within."""
    random = np.random.default_rng(1)
    with checking(sensors, "--tick=1", "-n", 2) as (broker, run), broker.client() as client:
        with printing_load(f"{sensors:,} sensors, a reading a second", run):
            began = time.monotonic()
            for second in range(seconds):
                readings = 10 + 3 * np.sin(second / 5) + random.normal(0, 0.2, sensors)
                readings[7] += 3
                for k, reading in enumerate(readings):
                    client.publish(f"sensors/s{k}", json.dumps({"t": round(reading, 2)}))
                time.sleep(max(0, began + second + 1 - time.monotonic()))
        time.sleep(2)
        summary = run.end(signal.SIGTERM)
    live = summary["live"]
    print(
        f"  {live['readings']:,} of {sensors * seconds:,} readings used, {live['missed_ticks']} "
        f"ticks missed; s7 reads 3 too high, and the dissenters are {summary['dissenters']}"
    )


def idle(seconds: int = 30) -> None:
    for sensors, tick in (1000, 1), (30, 0.1):
        with checking(sensors, f"--tick={tick}", "-n", 2) as (_, run):
            run.until((run.out / "report.html").exists)
            with printing_load(f"{sensors:,} silent sensors, a tick of {tick} s", run):
                time.sleep(seconds)


def memory(ticks: int = 1_000_000) -> None:
    """In one process. The first ticks fill the observer's history, which then thins out."""
    names = [f"s{k}" for k in range(8)]
    with checking(len(names), "--tick=1e-6") as (broker, run), Fleet(broker, names, 0.02):
        for share in (0.1, 0.2, 0.4, 0.6, 0.8, 1):
            while (done := run.summary().get("iterations", 0)) < share * ticks:
                run.until(lambda: run.summary().get("iterations", 0) > done)
            sizes = [p.memory_info().rss / 2**20 for p in (run.job, *run.job.children())]
            print(f"{done:,} ticks: {sizes[0]:.1f} MiB, and {sum(sizes[1:]):.1f} MiB for the page")
        print(f"  {1e6 * sum(run.job.cpu_times()[:2]) / done:.0f} µs of CPU a tick")
        run.end(signal.SIGTERM)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fleet, idle, memory)}
    for word in sys.argv[1:] or parts:
        name, *size = word.split("=")
        parts[name](*map(int, size))
