"""`dm-mpi reproduce`: the paper's table and figures, and the comparison of rules."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from dm_mpi.cli.all_cores import RANKS_HELP, launched
from dm_mpi.cli.flags import Parser
from dm_mpi.cli.output import say
from dm_mpi.cli.progress import Bar
from dm_mpi.cli.ranks import Stop, check_ranks, on_every_rank
from dm_mpi.comm.launch_facts import is_first, is_launched
from dm_mpi.errors import InputError
from dm_mpi.experiments.plan import PARTS, TABLE_TRIALS, USUAL_TRIALS

if TYPE_CHECKING:
    from dm_mpi.comm.communicator import Communicator
    from dm_mpi.experiments.reproduction import Request


def main(argv: Sequence[str]) -> int:
    if "-h" in argv or "--help" in argv:
        if is_first():
            say(_parser().format_help())
        return 0
    # One rank of `mpirun -n 1` must not start a second mpirun.
    if not is_launched():
        flags = _parse(argv)
        with ExitStack() as held:  # a mistake is found before any rank starts
            _request(flags).claim_folder(held)
        status = launched(__name__, argv, flags.n, flags.trials or USUAL_TRIALS, flags.quiet)
        if status is not None:
            return status
    return on_every_rank(lambda comm, stop: _reproduce(argv, comm, stop))


def _parser() -> Parser:
    parser = Parser(
        prog="dm-mpi reproduce",
        usage="dm-mpi reproduce [WHAT...] [FLAGS]",
        description="Make the paper's table and figures, and compare the rules. Each figure comes\n"
        "as PNG and PDF, with its numbers as CSV. The number of ranks changes no number.\n\n"
        "WHAT (default: all, in some minutes of processor time):\n"
        + "\n".join(f"  {name:<12}{part.purpose}" for name, part in PARTS.items()),
        epilog="example: dm-mpi reproduce table static --trials 20",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("parts", nargs="*", help=argparse.SUPPRESS)
    add("-n", type=int, metavar="RANKS", help=RANKS_HELP)
    add(
        "--trials",
        type=int,
        metavar="T",
        help=f"trials in every study (default: {TABLE_TRIALS} for the table, else {USUAL_TRIALS}); "
        "large networks, liars, delay and bytes take a share of them",
    )
    add("--seed", type=int, default=0, metavar="S", help="seed of every random draw (default: 0)")
    add("--out", default="reproduction", metavar="DIR", help="the folder (default: reproduction)")
    add("--overwrite", action="store_true", help="replace earlier files of these parts")
    add("--quiet", action="store_true", help="print nothing but errors")
    return parser


def _parse(argv: Sequence[str], ranks: int | None = None) -> argparse.Namespace:
    flags = _parser().parse_intermixed_args(argv)
    for part in flags.parts:
        if part not in PARTS:
            raise InputError(f"there is no part {part!r} to reproduce. Give {', '.join(PARTS)}.")
    check_ranks(flags.n, ranks)
    if not flags.out:
        raise InputError("--out is empty. Give the name of a folder.")
    return flags


def _request(flags: argparse.Namespace) -> Request:
    from dm_mpi.experiments.reproduction import Request

    parts = tuple(part for part in PARTS if part in (flags.parts or PARTS))
    out = Path(os.path.expanduser(flags.out))  # noqa: PTH111 (it never raises)
    return Request(parts, flags.trials, flags.seed, out, flags.overwrite)


def _reproduce(argv: Sequence[str], comm: Communicator, stop: Stop) -> None:
    from dm_mpi.experiments.reproduction import reproduce

    def read() -> tuple[Request, bool]:
        flags = _parse(argv, comm.size)
        return _request(flags), flags.quiet

    request, quiet = comm.broadcast(comm.on_root(read))
    bar = Bar("trials", not quiet)

    def tell(text: str) -> None:
        bar.close()
        if not quiet:
            say(text)

    with closing(bar):
        reproduce(request, comm, stop, bar, tell)


if __name__ == "__main__":
    from dm_mpi.cli.main import call

    sys.exit(call("reproduce", sys.argv[1:]))
