"""Whether the agents' times line up, and a step for --every if they do not."""

import math
from collections.abc import Sequence

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.formats.readings.timeline import as_dates
from dm_mpi.formats.tables.times import duration
from dm_mpi.world.samples import TimeKind

_ROUND = (
    "1ms 2ms 5ms 10ms 20ms 50ms 100ms 200ms 500ms 1s 2s 5s 10s 15s 30s 1min 2min 5min 10min 15min "
    "20min 30min 1h 2h 3h 4h 6h 12h 1d 2d 7d 14d 30d 90d 365d"
)
_RARE = 0.05


def step_for(series: Sequence[Floats], kind: TimeKind | None) -> tuple[str, str] | None:
    """A step and the reason for it, given each agent's ascending times. None if none is needed."""
    series = [times for times in series if len(times) > 1]
    if not series:
        return None
    distinct = np.unique(np.concatenate(series))
    if kind is TimeKind.NUMBER and (dated := as_dates(distinct)):
        series = [dated[0][np.searchsorted(distinct, times)] for times in series]
        distinct, kind = dated[:2]
    repeats = np.mean(np.concatenate([times[1:] == times[:-1] for times in series]))
    series = series[:: len(series) // 200 + 1]
    gaps = [np.diff(times) for times in series]
    usual = [np.median(own[own > 0]) for own in gaps if own.any()]
    if not usual:
        return None
    interval = float(np.median(usual))
    # Where clocks agree, the times of all agents together are as far apart as one agent's.
    apart = np.median([np.minimum(own[own > 0], interval).mean() for own in gaps if own.any()])
    if np.minimum(np.diff(distinct), interval).mean() < 0.75 * apart:
        reason = "The agents' times do not line up"
    elif 0 < repeats < _RARE:
        reason = "Some times come twice for one agent"
    else:
        return None
    steps = _ROUND.split()
    if kind is TimeKind.NUMBER:
        power = 10.0 ** math.floor(math.log10(interval))
        steps = [f"{factor * power:g}" for factor in (1, 2, 5, 10, 20, 50)]
    for text in steps:
        step = duration(text, "--every")
        if step >= 0.9 * interval:
            # Times that waver about the edge of a step would leave it empty.
            cells = [np.diff(np.floor(np.round(times / step, 6))) for times in series]
            skipped = np.concatenate(cells)[np.concatenate(gaps) < 1.5 * interval] > 1
            if skipped.mean() < _RARE:
                break
    return text, reason
