"""`dm-mpi report DIR`: make a run's report.html again from its folder."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from dm_mpi.cli.output import say
from dm_mpi.formats.folder import read_record
from dm_mpi.formats.record import REPORT, SUMMARY
from dm_mpi.report.page import write_report
from dm_mpi.report.verdict import verdict
from dm_mpi.report.wording import printable


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dm-mpi report",
        description=f"Make a run's {REPORT} again, and print its verdict.",
        epilog="example: dm-mpi report runs/20260131-094500",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that a run wrote")
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")
    arguments = parser.parse_args(argv)
    folder = arguments.folder
    if folder.name in (SUMMARY, REPORT):
        folder = folder.parent
    record = read_record(folder)
    page = write_report(folder, record)
    if not arguments.quiet:
        say("\n".join([*verdict(record.summary), printable(f"The report is in {page}"), ""]))
    return 0
