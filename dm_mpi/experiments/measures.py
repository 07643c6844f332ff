"""A scenario's trials, summed up in one row of a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dm_mpi.arrays import Arrays, Floats
from dm_mpi.metrics.judging import decibels, wilson_interval

RATES = ("agreed", "correct", "plurality")
_RESAMPLES = 1000

Row = dict[str, Any]


def measured(trials: Arrays) -> Row:
    """Rates are counts, each with the 95% interval of its share.

    A trial that diverged has no part in the means. In the medians it counts as the worst, as
    does one that never settles: leaving it out would flatter its rule.
    """
    count = len(trials["trial"])

    def column(name: str) -> Floats:
        return np.asarray(trials.get(name, np.full(count, np.nan)), np.float64)

    hits = {rate: int(trials[rate].sum()) if rate in trials else None for rate in RATES}
    row: Row = {"trials": count, **hits, "diverged": int(np.nansum(column("diverged")))}
    for rate, some in hits.items():
        ends = (None, None) if some is None else wilson_interval(some, count)
        row |= {f"{rate}_low": ends[0], f"{rate}_high": ends[1]}
    for name in ("msd_db", "msd_own_db"):
        powers = 10 ** (_known(column(name)) / 10)
        ends = _bootstrap_interval(powers)
        row[name] = _decibels(_mean(powers))
        row |= {f"{name}_low": _decibels(ends[0]), f"{name}_high": _decibels(ends[1])}
    return row | {
        "median_msd_db": _median(column("msd_db")),
        "median_msd_own_db": _median(column("msd_own_db")),
        "settled": len(_known(column("settled_at"))) if "correct" in trials else None,
        "median_settled_at": _median(column("settled_at")),
        "median_agreed_at": _median(column("agreed_at")),
        "bytes_per_agent": _mean(_known(column("bytes_per_agent"))),
    }


def share(row: Row, rate: str) -> float:
    """NaN for a rate that readings do not have."""
    return math.nan if row[rate] is None else float(row[rate] / row["trials"])


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _mean(values: Floats) -> float:
    return float(np.mean(values)) if len(values) else math.nan


def _decibels(power: float) -> float:
    return math.nan if math.isnan(power) else decibels(power)


def _median(values: Floats) -> float:
    median = float(np.median(np.where(np.isnan(values), math.inf, values)))
    return math.nan if median == math.inf else median


def _bootstrap_interval(values: Floats) -> tuple[float, float]:
    """Of the mean, by percentiles. A few bad trials dominate an MSD, so it is far from normal."""
    if len(values) < 2:
        return math.nan, math.nan
    random, at_once = np.random.default_rng(0), max(1, min(_RESAMPLES, 10**6 // len(values)))
    means = [
        random.choice(values, (at_once, len(values))).mean(axis=1)
        for _ in range(0, _RESAMPLES, at_once)
    ]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)


def as_columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
