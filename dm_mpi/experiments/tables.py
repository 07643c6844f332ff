"""Measurements as Markdown, in ASCII and aligned, so that it also reads well in a terminal."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dm_mpi.experiments.measures import RATES, Row
from dm_mpi.experiments.plan import PAPER_SUCCESS, RULES
from dm_mpi.formats.text import counted

_MEANINGS = """\
- agreed: the network ended on one point. This is the paper's success.
- correct: every agent ended close to one true model.
- plurality: correct, and no model has more observers.
"""


def table_1(rows: list[Row]) -> str:
    lines = [
        [str(row["models"]), f"{PAPER_SUCCESS[row['models']]:.0%}", *_rates(row)] for row in rows
    ]
    title = f"Table 1. Success of Algorithm 1 in {_trials(rows)} for each C, with 95% intervals."
    return f"{title}\n\n{_markdown(['C', 'paper', *RATES], lines)}\n{_MEANINGS}"


def success(row: Row) -> str:
    counts = ", ".join(f"{rate} {round(row[rate] * row['trials']):,}" for rate in RATES)
    return f"Of {_trials([row])}: {counts}.\n"


def comparison(rows: list[Row]) -> str:
    header = ["rule", "C", "N", "trials", *RATES, "settled at", "MSD, dB", "kB sent"]
    lines = [
        [
            row["rule"],
            *(f"{row[name]:,}" for name in ("models", "agents", "trials")),
            *(f"{row[rate]:.0%}" for rate in RATES),
            "-" if math.isnan(row["median_settled_at"]) else f"{row['median_settled_at']:,.0f}",
            f"{row['median_msd_db']:.1f}",
            f"{row['bytes_per_agent'] / 1000:,.0f}",
        ]
        for row in rows
    ]
    title = (
        f"The rules on the same trials, of {rows[0]['iterations']:,} iterations. The time to "
        "settle and the MSD of w are\nmedians; a dash means that half the trials or more never "
        "settled. Bytes are per agent."
    )
    return f"{title}\n\n{_markdown(header, lines)}"


def loss(rows: list[Row]) -> str:
    losses = dict.fromkeys(f"{row['link_loss']:.0%}" for row in rows)
    lines = [
        [rule, *(f"{r['correct']:.0%} / {r['plurality']:.0%}" for r in rows if r["rule"] == rule)]
        for rule in RULES
    ]
    title = f"Correct / plurality in {_trials(rows)}, by the share of messages lost."
    return f"{title}\n\n{_markdown(['rule', *losses], lines)}"


def _trials(rows: list[Row]) -> str:
    return counted(rows[0]["trials"], "trial")


def _rates(row: Row) -> list[str]:
    return [
        f"{row[rate]:.1%} ({100 * row[f'{rate}_low']:.1f}-{100 * row[f'{rate}_high']:.1f})"
        for rate in RATES
    ]


def _markdown(header: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """The first column is set to the left, and the rest to the right."""
    first, *rest = (max(3, *map(len, column)) for column in zip(header, *lines, strict=True))
    rule = ["-" * first, *("-" * (width - 1) + ":" for width in rest)]
    padded = (
        [name.ljust(first), *(cell.rjust(width) for cell, width in zip(cells, rest, strict=True))]
        for name, *cells in (header, rule, *lines)
    )
    return "".join(f"| {' | '.join(cells)} |\n" for cells in padded)
