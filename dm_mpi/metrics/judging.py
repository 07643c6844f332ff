"""Three words for success: agreed, correct and plurality."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.block import Settings
from dm_mpi.arrays import Floats, Ints

_MOST_PARTS = 100


def squares_from(point: Floats, points: Floats) -> Floats:
    gaps = points - point
    squares: Floats = np.einsum("km,km->k", gaps, gaps)
    return squares


def least_square_apart(points: Floats) -> float:
    squares = (squares_from(points[k], points[:k]).min() for k in range(1, len(points)))
    return float(min(squares, default=math.inf))


class Ruler(NamedTuple):
    """The distance and the resolution that the agents hold."""

    beta: float
    metric: Floats | None = None
    """The distance from a to b is ‖metric · (a − b)‖."""

    def squares_from(self, point: Floats, points: Floats) -> Floats:
        if self.metric is None:
            return squares_from(point, points)
        return squares_from(np.zeros(1), np.einsum("km,rm->kr", points - point, self.metric))


def last_ruler(fields: dict[str, Floats], judged: NDArray[np.bool_], settings: Settings) -> Ruler:
    """The newest choice that a judged agent has, or else the run's own."""
    if not (settings.surveys and judged.any()):
        return Ruler(settings.beta)
    newest = np.flatnonzero(judged)[fields["chosen_at"][judged].argmax()]
    metric = fields["metric"][newest] if settings.prediction_distance else None
    return Ruler(float(fields["resolution"][newest]) ** 2 or settings.beta, metric)


def decision(p: Floats, w: Floats, ruler: Ruler) -> Floats | None:
    """The mean w, if every p_k = 1 and every w is within √β of it."""
    if not len(w) or not (p == 1).all():
        return None
    mean: Floats = w.mean(axis=0)
    return mean if (ruler.squares_from(mean, w) <= ruler.beta).all() else None


class Score(NamedTuple):
    correct: bool
    """Every w is within √β / 2 of one true model; with an anchor, of the anchor's."""
    plurality: bool
    """Correct, and no model has more observers."""
    model: int
    observers: NDArray[np.int64]


def against_truth(w: Floats, observed: Ints, z: Floats, beta: float, wanted: int | None) -> Score:
    observers = np.bincount(observed, minlength=len(z))
    model = int(squares_from(w.mean(axis=0), z).argmin())
    if wanted is not None and (squares_from(z[wanted], w) <= beta / 4).all():
        model = wanted
    correct = wanted in (None, model) and bool((squares_from(z[model], w) <= beta / 4).all())
    return Score(correct, correct and bool(observers[model] == observers.max()), model, observers)


def part_decisions(parts: Ints, p: Floats, w: Floats, ruler: Ruler) -> list[dict[str, Any]]:
    """For the largest parts: the first agent's index, the size, and the decision if any."""
    firsts, sizes = np.unique(parts[parts >= 0], return_counts=True)
    found = []
    for which in np.argsort(-sizes, kind="stable")[:_MOST_PARTS]:
        members = parts == firsts[which]
        point = decision(p[members], w[members], ruler)
        entry = {"first": int(firsts[which]), "agents": int(sizes[which])}
        found.append(entry | {"agreed": point is not None, "decision": point})
    return found


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def wilson_interval(hits: int, count: int) -> tuple[float, float]:
    """The 95% interval for a share (Wilson, 1927). Unlike the usual one, it holds at 0 and 100%."""
    z, share = 1.959964, hits / count
    centre, scale = share + z * z / (2 * count), 1 + z * z / count
    spread = z * math.sqrt(share * (1 - share) / count + z * z / (4 * count * count))
    low, high = (centre - spread) / scale, (centre + spread) / scale
    return (low if hits else 0.0), (high if hits < count else 1.0)
