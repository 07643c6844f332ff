"""`dm-mpi sweep`: the same trials under every combination of some settings."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

from dm_mpi.cli import flags
from dm_mpi.cli.all_cores import RANKS_HELP, launched
from dm_mpi.cli.output import say
from dm_mpi.cli.progress import Bar
from dm_mpi.cli.ranks import Stop, check_ranks, on_every_rank
from dm_mpi.comm.launch_facts import cores, is_first, is_launched
from dm_mpi.errors import InputError
from dm_mpi.scenario import Scenario

if TYPE_CHECKING:
    from dm_mpi.comm.communicator import Communicator

_HELP = f"""usage: dm-mpi sweep --vary NAME=A,B,C [--vary ...] [FLAGS]

Run the same trials under every combination of some settings, and write
sweep.csv, with a row for each, and figures. The number of ranks changes no number.

  --vary NAME=A,B,C  a flag of dm-mpi run, or a rule's parameter, and its values.
                     none leaves a flag out; a switch takes true and false.
                     Put / between values that hold commas: observers=41,39/60,20
  --trials T         for each combination (default: 100)
  -n RANKS           {RANKS_HELP}
  --out DIR          the folder (default: a new one under runs/)
  --resume DIR       finish the sweep in DIR
  --no-report        draw no figures
  --json             print the rows of sweep.csv as JSON, and nothing else

The other flags of dm-mpi run --help hold for every combination. A flag or a
parameter that only some of the varied rules have applies to those.

examples:
  dm-mpi sweep --vary rule=majority,plurality --vary link-loss=0,0.3,0.6
  dm-mpi sweep --vary rule=atc,multitask --vary eta=0.1,1,10 --spread 0.1
"""


def main(argv: Sequence[str]) -> int:
    if "-h" in argv or "--help" in argv:
        if is_first():
            say(_HELP)
        return 0
    if not is_launched():
        given = _given(argv)  # a misspelt flag is found before any rank starts
        quiet = "quiet" in given or "json" in given
        timeout = Scenario(timeout=given.get("timeout", Scenario.timeout)).timeout  # checked
        status = launched(__name__, argv, given.get("n"), cores(), quiet, timeout)
        if status is not None:
            return status
    return on_every_rank(lambda comm, stop: _sweep(argv, comm, stop))


def _given(argv: Sequence[str], ranks: int | None = None) -> dict[str, Any]:
    parser = flags.parser()
    parser.add_argument("--vary", action="append")
    given = vars(parser.parse_args(argv))
    check_ranks(given.get("n"), ranks)
    if not given.keys() & {"vary", "resume"}:
        raise InputError("there is nothing to vary. Give, say, --vary rule=majority,plurality.")
    return given


def _sweep(argv: Sequence[str], comm: Communicator, stop: Stop) -> None:
    from dm_mpi.experiments.combinations import varied_by_flags
    from dm_mpi.experiments.sweep_folder import run_sweep

    def read() -> tuple[dict[str, Any], dict[str, Any], set[str]]:
        given = _given(argv, comm.size)
        settings = flags.settings_of(given)
        return settings, varied_by_flags(given.get("vary", ())), settings.keys() - given.keys()

    settings, varied, from_file = comm.broadcast(comm.on_root(read))
    with closing(Bar("trials", not settings.get("quiet"))) as bar:
        result = run_sweep(settings, varied, comm, stop, bar, must_write=True, from_file=from_file)
    if result and settings.get("json"):
        say(result._json())
    elif result and not settings.get("quiet"):
        say(f"{result!r}\nThe files are in {result.folder}.\n")


if __name__ == "__main__":
    from dm_mpi.cli.main import call

    sys.exit(call("sweep", sys.argv[1:]))
