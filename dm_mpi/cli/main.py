"""Dispatch `dm-mpi COMMAND`. A command's module is imported only when it is called."""

import importlib
import sys
from collections.abc import Sequence

from dm_mpi import __version__
from dm_mpi.errors import InputError, RunError
from dm_mpi.installation import require_compiled

COMMANDS = {
    "check": "find the sensors that differ from the rest, in a table of readings",
    "run": "run a scenario, on as many MPI ranks as -n asks for",
    "sweep": "compare rules and settings on the same trials",
    "reproduce": "make the paper's table and figures, and the comparison of rules",
    "example": "make up readings with a few faults, to try check on",
    "report": "make a run's report.html again",
    "topology": "make, describe, convert or draw a graph",
    "doctor": "check the installation, and say how to mend it",
}


def main(argv: Sequence[str] | None = None) -> int:
    import argparse

    parser = argparse.ArgumentParser(
        prog="dm-mpi",
        usage="dm-mpi COMMAND [FLAGS]",
        description="Decentralized decision-making over multi-task networks.\n\ncommands:\n"
        + "\n".join(f"  {name:<11}{purpose}" for name, purpose in COMMANDS.items()),
        epilog="dm-mpi COMMAND --help gives a command's flags. Start with: dm-mpi run",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"dm-mpi {__version__}")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    words = list(sys.argv[1:] if argv is None else argv)
    return call(parser.parse_args(words[:1] or ["--help"]).command, words[1:])


def call(command: str, argv: Sequence[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        if command != "doctor":
            require_compiled()
        return int(importlib.import_module(f"dm_mpi.cli.{command}").main(argv))
    except (InputError, RunError) as error:
        print(f"dm-mpi: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
