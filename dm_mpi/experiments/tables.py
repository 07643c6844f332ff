"""Measurements as Markdown, in ASCII and aligned, so that it also reads well in a terminal."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dm_mpi.experiments.combinations import Labels
from dm_mpi.experiments.measures import RATES, Row, share
from dm_mpi.formats.text import counted

_MEANINGS = """\
- agreed: the network ended on one point. This is the paper's success.
- correct: every agent ended close to one true model.
- plurality: correct, and no model has more observers.
"""


def sweep(labels: Sequence[Labels], rows: Sequence[Row]) -> str:
    counts = [name for name in ("trials", *RATES) if any(r[name] is not None for r in rows)]
    counts += ["diverged"] * any(row["diverged"] for row in rows)
    lines = [
        [
            *map(str, varied.values()),
            *(_number(row[name], ",") for name in counts),
            *(_number(row[name], ".1f") for name in ("msd_db", "msd_own_db")),
            _number(row["bytes_per_agent"] / 1000, ",.0f"),
        ]
        for varied, row in zip(labels, rows, strict=True)
    ]
    return _markdown([*labels[0], *counts, "MSD, dB", "own MSD, dB", "kB sent"], lines)


def table_1(rows: list[Row]) -> str:
    lines = [[str(row["models"]), f"{row['paper']:.0%}", *_rates(row)] for row in rows]
    title = f"Table 1. Success of Algorithm 1 in {_trials(rows)} for each C, with 95% intervals."
    return f"{title}\n\n{_markdown(['C', 'paper', *RATES], lines)}\n{_MEANINGS}"


def success(row: Row) -> str:
    counts = ", ".join(f"{rate} {row[rate]:,}" for rate in RATES)
    return f"Of {_trials([row])}: {counts}.\n"


def comparison(rows: list[Row]) -> str:
    header = ["rule", "C", "N", "trials", *RATES, "settled at", "MSD, dB", "kB sent"]
    lines = [
        [
            row["rule"],
            *(f"{row[name]:,}" for name in ("models", "agents", "trials")),
            *(f"{share(row, rate):.0%}" for rate in RATES),
            _number(row["median_settled_at"], ",.0f"),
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
    by_rule: dict[str, list[str]] = {}
    for row in rows:
        cell = f"{share(row, 'correct'):.0%} / {share(row, 'plurality'):.0%}"
        by_rule.setdefault(row["rule"], [row["rule"]]).append(cell)
    title = f"Correct / plurality in {_trials(rows)}, by the share of messages lost."
    return f"{title}\n\n{_markdown(['rule', *losses], list(by_rule.values()))}"


def _number(value: float | None, form: str) -> str:
    return "-" if value is None or math.isnan(value) else format(value, form)


def _trials(rows: list[Row]) -> str:
    return counted(rows[0]["trials"], "trial")


def _rates(row: Row) -> list[str]:
    return [
        f"{share(row, rate):.1%} ({100 * row[f'{rate}_low']:.1f}-{100 * row[f'{rate}_high']:.1f})"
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
