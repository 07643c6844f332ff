"""A study's trials, summed up in one row of a table."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dm_mpi.experiments.plan import Study
from dm_mpi.formats.record import Record
from dm_mpi.metrics.judging import decibels

RATES = ("agreed", "correct", "plurality")

Row = dict[str, Any]


def measured(study: Study, record: Record) -> Row:
    """Rates are shares, each with the ends of its 95% interval."""
    counts, trials = record.summary["trials"], record.trials
    row: Row = {"rule": study.label}
    row |= {name: record.settings[name] for name in ("models", "agents", "link_loss", "iterations")}
    row["trials"] = counts["count"]
    for rate in RATES:
        low, high = counts["intervals"][rate]
        row |= {rate: counts[rate] / counts["count"], f"{rate}_low": low, f"{rate}_high": high}
    # A trial that never settles counts as the slowest. Leaving it out would flatter its rule.
    settling = np.nan_to_num(trials["settled_at"], nan=math.inf)
    median = float(np.median(settling))
    return row | {
        "settled": float(np.isfinite(settling).mean()),
        "median_settled_at": median if math.isfinite(median) else math.nan,
        "median_msd_db": float(np.median(trials["msd_db"])),
        "mean_msd_db": decibels(float(np.mean(10 ** (trials["msd_db"] / 10)))),
        "bytes_per_agent": float(np.mean(trials["bytes_per_agent"])),
        "command": study.command,
    }


def as_columns(rows: list[Row]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
