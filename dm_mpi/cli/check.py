"""`dm-mpi check READINGS`: which sensors differ from the rest."""

import sys
import textwrap
from collections.abc import Sequence

from dm_mpi.cli import run


def main(argv: Sequence[str]) -> int:
    return run.main(argv, checks=True)


def help_text() -> str:
    from dm_mpi.cli import flags
    from dm_mpi.options.check import DEFAULTS
    from dm_mpi.options.option import flag

    usual = " ".join(flag(k) + ("" if v is True else f"={v}") for k, v in DEFAULTS.items())
    parser = flags.parser(checks=True)
    parser.usage = "dm-mpi check READINGS [--positions FILE] [FLAGS]"
    parser.description = textwrap.fill(
        "Find the sensors that differ from the rest. READINGS is a table with a column for each "
        "sensor, or a row for each sensor and time, or files as 'DIR/{agent}.csv'. This is `dm-mpi "
        f"run`, but it works out the table's columns, and its defaults are: {usual}",
        79,
        break_on_hyphens=False,
    )
    parser.epilog = """examples:
  dm-mpi check readings.csv --positions stations.csv
  dm-mpi check readings.csv --baseline 30d    sites differ by nature; find what has changed
  dm-mpi check readings.csv --loss huber      overlook a few wild readings"""
    return parser.format_help()


if __name__ == "__main__":
    from dm_mpi.cli.main import call

    sys.exit(call("check", sys.argv[1:]))
