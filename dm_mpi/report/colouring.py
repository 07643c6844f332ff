"""Which colour each agent has at each frame: what it observes inside, what it desires around."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.formats.record import Record
from dm_mpi.report.wording import shortened

PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
    "#332288",
    "#661100",
    "#222222",
)
"""Okabe and Ito's seven, and three dark ones that stay apart from them in each colour blindness."""
INK = "#1c2430"

# An agent's colour is a code: one of these two, or FIRST plus a model or a step of the scale.
UNDECIDED, BLANK, FIRST = 0, 1, 2
_RESERVED = ("#d9dde2", "#ffffff")
_VIRIDIS = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30")
_STEPS = 64

Codes = NDArray[np.int32]


@dataclass(frozen=True)
class Scale:
    """What the ends of a continuous scale stand for."""

    label: str
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Colouring:
    inner: Codes
    """(frames, agents): the observed model, or else the agent's own estimate ψ. BLANK: no data."""
    outer: Codes
    """(frames, agents): the desired model w. BLANK: the anchor has not reached the agent."""
    colours: list[str]
    """By code."""
    noun: str
    """What a colour stands for: "model", or "group" of like estimates. Empty with a scale."""
    centres: Floats
    """(colours, coordinates): the models or groups, at the end."""
    scale: Scale | None = None


def model_colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def ink_on(colour: str) -> str:
    """The colour of a number written on `colour`."""
    return INK if np.dot(_channels(colour), (0.299, 0.587, 0.114)) > 135 else "#ffffff"


def colour_agents(record: Record) -> Colouring:
    """By true model; failing that by group of like estimates; on a continuum, along a scale."""
    replay = record.replay
    psi, w = replay["psi"].astype(np.float64), replay["w"].astype(np.float64)
    resolution = record.summary["resolution"]
    silent = record.agents["samples"][replay["agent"]] == 0
    with np.errstate(all="ignore"):  # A diverged agent is simply near no model.
        if "observed" in replay and "models" in replay:
            colouring = _by_model(replay["observed"], replay["models"], psi, w, resolution / 2)
        elif "metric" in replay:  # In these coordinates, a distance is one between predictions.
            psi, w = psi @ replay["metric"].T, w @ replay["metric"].T
            colouring = _by_scale(psi, w, silent, None)
        elif (groups := _groups(psi[-1, ~silent], resolution)) is not None:
            inner, outer = (_by_group(values, groups, resolution) for values in (psi, w))
            colouring = _categories(inner, outer, "group", groups)
        else:
            colouring = _by_scale(psi, w, silent, record.summary.get("coordinates"))
    if colouring.noun != "model":
        colouring.inner[:, silent] = BLANK
    if "informed" in replay:
        colouring.outer[replay["informed"] == 0] = BLANK
    return colouring


def _categories(inner: Codes, outer: Codes, noun: str, centres: Floats) -> Colouring:
    colours = [*_RESERVED, *map(model_colour, range(len(centres)))]
    return Colouring(inner, outer, colours, noun, centres)


def _by_model(
    observed: NDArray[Any], models: Floats, psi: Floats, w: Floats, reach: float
) -> Colouring:
    """An agent desires the model that its w is within `reach` of, as a correct decision is.

    Camps form long before estimates get that close. Until then, each model is stood for by the
    mean ψ of its observers.
    """
    outer = np.empty(observed.shape, np.int32)
    for frame, members in enumerate(observed.astype(np.intp)):
        sums = np.zeros(models.shape[1:])
        np.add.at(sums, members, psi[frame])
        so_far = sums / np.bincount(members, minlength=len(sums))[:, None]
        arrived = _nearest(w[frame], models[frame], reach)
        on_the_way = _nearest(w[frame], so_far, reach, lead=2)
        outer[frame] = np.where(arrived == UNDECIDED, on_the_way, arrived)
    return _categories(observed.astype(np.int32) + FIRST, outer, "model", models[-1])


def _nearest(points: Floats, centres: Floats, reach: float, lead: float = 1) -> Codes:
    """The code of the centre within `reach`, if every other is `lead` times as far."""
    gaps = np.zeros((len(points), len(centres)))
    for mine, theirs in zip(points.T, centres.T, strict=True):
        gaps += (mine[:, None] - theirs) ** 2
    gaps[np.isnan(gaps)] = np.inf
    best, rows = gaps.argmin(axis=1), np.arange(len(points))
    least = gaps[rows, best]
    gaps[rows, best] = np.inf
    clear = (least <= reach * reach) & (least * lead**2 <= gaps.min(axis=1))
    return np.where(clear, best + FIRST, UNDECIDED).astype(np.int32)


def _groups(estimates: Floats, resolution: float) -> Floats | None:
    """The centres of the estimates, largest group first, if they form a few distinct groups."""
    left = estimates[np.isfinite(estimates).all(axis=1)]
    if estimates.shape[1] == 1:
        return None  # A scale shows one coordinate without loss.
    groups: list[Floats] = []
    while len(left) and len(groups) < len(PALETTE):
        near = np.linalg.norm(left - left[0], axis=1) <= resolution
        groups.append(left[near])
        left = left[~near]
    if len(left) or not groups:
        return None
    groups.sort(key=len, reverse=True)
    spread = np.concatenate([np.linalg.norm(group - group.mean(0), axis=1) for group in groups])
    tight = np.quantile(spread, 0.9) <= resolution / 3
    return np.array([group.mean(axis=0) for group in groups]) if tight else None


def _by_group(estimates: Floats, groups: Floats, reach: float) -> Codes:
    return np.array([_nearest(frame, groups, reach) for frame in estimates])


def _by_scale(
    psi: Floats, w: Floats, silent: NDArray[np.bool_], coordinates: Sequence[str] | None
) -> Colouring:
    if psi.shape[2] == 1:
        label = f"Estimate for {shortened(coordinates[0])}" if coordinates else "Estimate"
        own, desired = psi[..., 0], w[..., 0]
    else:
        label = "Distance from the network's last mean w"
        finite = w[-1, np.isfinite(w[-1]).all(axis=1)]
        centre = finite.sum(axis=0) / len(finite)
        own, desired = (np.linalg.norm(values - centre, axis=2) for values in (psi, w))
    last = np.concatenate([own[-1, ~silent], desired[-1]])
    last = last[np.isfinite(last)]
    low, high = (float(last.min()), float(last.max())) if len(last) else (0.0, 1.0)
    if low == high:
        margin = abs(low) / 10 or 1.0
        low, high = low - margin, high + margin
    inner, outer = (_steps((values - low) / (high - low)) for values in (own, desired))
    stops, at = np.array([_channels(c) for c in _VIRIDIS]), np.linspace(0, 1, len(_VIRIDIS))
    ramp = np.column_stack([np.interp(np.linspace(0, 1, _STEPS), at, part) for part in stops.T])
    colours = ["#" + bytes(np.rint(channels).astype(np.uint8)).hex() for channels in ramp]
    scale = Scale(label, low, high)
    return Colouring(inner, outer, [*_RESERVED, *colours], "", np.empty((0, psi.shape[2])), scale)


def _steps(shares: Floats) -> Codes:
    steps = np.rint(np.clip(shares, 0, 1) * (_STEPS - 1)) + FIRST
    return np.where(np.isfinite(shares), steps, UNDECIDED).astype(np.int32)


def _channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))
