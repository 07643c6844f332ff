"""`dm-mpi run`, and `python -m dm_mpi.run`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from dm_mpi.cli.output import say
from dm_mpi.cli.progress import Bar
from dm_mpi.cli.ranks import Stop, check_ranks, on_every_rank
from dm_mpi.comm.launch_facts import is_first, launched_ranks

if TYPE_CHECKING:
    from dm_mpi.comm.communicator import Communicator
    from dm_mpi.engine.context import Finished
    from dm_mpi.scenario import Scenario


def main(argv: Sequence[str], checks: bool = False) -> int:
    """Under a launcher only the root parses the flags, which spares the others some imports."""
    if "-h" in argv or "--help" in argv:
        if is_first():
            from dm_mpi.cli import check, flags

            say(check.help_text() if checks else flags.parser().format_help())
        return 0
    if launched_ranks() == 1:
        from dm_mpi.cli import flags

        ranks = flags.given(argv, checks).get("n", 1)
        if ranks != 1:
            return _launch(ranks, argv, checks)
    return on_every_rank(lambda comm, stop: _run(argv, checks, comm, stop))


def _launch(ranks: int, argv: Sequence[str], checks: bool) -> int:
    from dm_mpi.cli import flags
    from dm_mpi.cli.launcher import launch

    check_ranks(ranks)
    scenario = flags.parse(argv, checks)  # a mistake is found before any rank starts
    if scenario.resume is not None:
        from dm_mpi.engine.checkpoint import resumed_scenario

        scenario = resumed_scenario(scenario, ranks)
    module = "dm_mpi.cli.check" if checks else "dm_mpi.run"
    return launch(ranks, module, argv, scenario.survive, scenario.timeout)


def _run(argv: Sequence[str], checks: bool, comm: Communicator, stop: Stop) -> None:
    from dm_mpi.engine.execute import execute

    bar = Bar("iterations")

    def scenario() -> Scenario:
        from dm_mpi.cli import flags

        check_ranks(flags.given(argv, checks).get("n"), comm.size)
        result = flags.parse(argv, checks)
        bar.unit, bar.wanted = "trials" if result.trials else bar.unit, not result.quiet
        return result

    with closing(bar):
        finished = execute(scenario, comm, must_write=True, stop=stop, progress=bar, guesses=checks)
    if finished:
        _tell(finished)


def _tell(finished: Finished) -> None:
    from dm_mpi.formats.folder import summary_text
    from dm_mpi.formats.record import REPORT
    from dm_mpi.report.verdict import verdict

    scenario, summary, folder = finished.scenario, finished.record.summary, finished.folder
    if scenario.json:
        say(summary_text(summary))
    elif not scenario.quiet:
        report = "" if scenario.no_report else f"; open {REPORT} there"
        say("\n".join([*verdict(summary), f"The files are in {folder}{report}.", ""]))
