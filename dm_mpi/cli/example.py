"""`dm-mpi example DIR`: made-up readings with a few planted faults, to try `dm-mpi check` on."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path

from dm_mpi.cli.output import say
from dm_mpi.errors import InputError


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dm-mpi example",
        description="Write made-up readings of weather stations, of which a few are faulty.",
        epilog="example: dm-mpi example demo",
    )
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path("demo"), metavar="DIR", help="default: demo"
    )
    folder = parser.parse_args(argv).folder
    from dm_mpi.formats.csv_out import write_columns
    from dm_mpi.world import example

    readings, stations = folder / "readings.csv", folder / "stations.csv"
    try:
        for path in filter(Path.exists, (readings, stations)):
            raise InputError(f"{path} exists already, and stays as it is. Name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another folder.") from error
    write_columns(stations, example.stations())
    write_columns(readings, example.readings())
    say(f"Made up {example.WEEKS} weeks of hourly temperatures, with these faults:\n")
    for fault in example.FAULTS:
        say(f"  {fault.station} {fault.words}\n")
    paths = (shlex.quote(str(path)) for path in (readings, stations))
    say("To find them: dm-mpi check {} --positions {}\n".format(*paths))
    return 0
