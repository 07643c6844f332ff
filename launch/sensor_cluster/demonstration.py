"""--live: a broker and made-up weather beside the sensors, which check it as it comes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dm_mpi.cli import flags
from dm_mpi.errors import InputError
from dm_mpi.formats.csv_out import write_columns
from dm_mpi.scenario import Scenario
from dm_mpi.world import example

BROKER = "broker"
STATIONS = "stations.csv"
_FLAGS = (
    f"--data=mqtt://{BROKER}:1883/weather/{{agent}}",
    f"--publish=mqtt://{BROKER}:1883/status/{{agent}}",
    f"--positions={STATIONS}",
    "--target=temperature",
    "--tick=0.2",
    "--expire=10s",
    "--iterations=600",
)
_MOSQUITTO = (
    r"printf 'listener 1883\nallow_anonymous true\n' >/tmp/broker.conf; "
    "exec /usr/sbin/mosquitto -c /tmp/broker.conf"
)


def scenario_of(more: Sequence[str]) -> Scenario:
    given = flags.given(more)
    if "resume" in given:
        return flags.parse(more)
    if given.keys() & {"data", "publish", "positions", "topology", "config"}:
        raise InputError("--live brings its own stations, readings and broker. Leave yours out.")
    return flags.parse([*_FLAGS, *more], checks=True)


def with_stations(scenario: Scenario, folder: Path) -> Scenario:
    write_columns(folder / STATIONS, example.stations())
    return replace(scenario, positions=folder / STATIONS)


def commands(scenario: Scenario) -> dict[str, list[str]]:
    """By container."""
    weather = ["/opt/cluster/weather", BROKER, str(scenario.tick)]
    return {BROKER: ["/bin/sh", "-c", _MOSQUITTO], "weather": weather}
