"""The curves over time that the page and the figures both plot."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.formats.record import Record
from dm_mpi.formats.text import counted
from dm_mpi.report.colouring import INK, PALETTE, model_colour
from dm_mpi.report.wording import label

_GREY, _OWN = "#7b8594", "#b9bfc9"


@dataclass(frozen=True, eq=False)
class Curve:
    column: str
    """Its name in a table of numbers."""
    symbol: str
    subscript: str
    colour: str
    values: Floats
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    axis: str
    caption: str
    curves: list[Curve]
    limits: tuple[float, float] | None = None
    digits: int = 3
    left_out: int = 0
    """How many of the last curves are not drawn, for want of colours."""

    @property
    def drawn(self) -> list[Curve]:
        return self.curves[: len(self.curves) - self.left_out]


def charts(record: Record) -> dict[str, Chart]:
    """Those of "msd", "agreement" and "estimate" that the run has numbers for."""
    found = {"msd": _msd(record), "agreement": _agreement(record), "estimate": _estimate(record)}
    return {key: chart for key, chart in found.items() if chart.curves}


def _numbered(record: Record, prefix: str) -> list[str]:
    keys = (f"{prefix}_{number}" for number in itertools.count(1))
    return list(itertools.takewhile(record.history.__contains__, keys))


def _over_trials(record: Record) -> str:
    trials = record.summary.get("trials")
    return f" Means over {counted(trials['count'], 'trial')}." if trials else ""


def _decibels(values: Floats) -> Floats:
    return 10 * np.log10(np.where(values > 0, values, np.nan))


def _msd(record: Record) -> Chart:
    models = _numbered(record, "msd_phi")
    styles = [("msd_w", "msd_w", "w", _GREY), ("msd_d", "msd_d", "d", INK)]
    styles.append(("msd_own", "msd_own", "own", _OWN))
    styles += [(key, f"msd_{j + 1}", str(j + 1), model_colour(j)) for j, key in enumerate(models)]
    curves = [
        Curve(f"{name}_db", "MSD", index, colour, _decibels(record.history[key]), key == "msd_w")
        for key, name, index, colour in styles
        if key in record.history
    ]
    left_out = max(0, len(models) - len(PALETTE))
    caption = (
        "A numbered curve is the error of φ among that model's observers. Curve w is the error of "
        "w, from the model nearest its mean; curve d is the same, only while all agree."
        + " Curve own is that of w from each agent's own model." * ("msd_own" in record.history)
        + _over_trials(record)
        + (f" Only the first {len(PALETTE)} models are drawn." if left_out else "")
    )
    return Chart("Mean-square deviation", "MSD (dB)", caption, curves, left_out=left_out)


def _agreement(record: Record) -> Chart:
    curve = Curve("agreement_percent", "in agreement", "", INK, 100 * record.history["agreement"])
    caption = "The share of agents that desire the same model as all their neighbours."
    return Chart("Agreement", "Agents (%)", caption + _over_trials(record), [curve], (0, 100))


def _estimate(record: Record) -> Chart:
    keys = _numbered(record, "w")
    names = record.summary.get("coordinates") or ()
    curves = []
    for m, key in enumerate(keys):
        symbol, subscript = (label(names[m], 30), "") if m < len(names) else ("w", str(m + 1))
        # From the palette's far end, so that a coordinate is not taken for a model.
        colour = PALETTE[(7, 5, 4, 9, 3, 2, 1, 0)[m % 8]]
        curves.append(Curve(key, symbol, subscript, colour, record.history[key]))
    dim = record.agents["w"].shape[1]
    caption = "The desired model w, averaged over the agents." + (
        f" The first {len(keys)} of {dim:,} coordinates." if dim > len(keys) else ""
    )
    return Chart("The network's estimate", "Mean w", caption, curves, digits=4)
