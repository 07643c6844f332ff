"""Which moving agents come near each other during a few iterations."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import Rows, at, doubles, ints, rows, square
from cython.cimports.libc.math import INFINITY, isnan, sqrt

from dm_mpi.arrays import Floats, Ints


def near_pairs(tracks: Floats, margin: cython.double, known: Ints) -> Ints:
    """The pairs that come within `margin` of being in range, but for those `known`, in any order.

    `tracks` has x, y and the squared reach, by frame and agent; NaN for an agent that is gone.
    `known` is as `Graph.edges`.
    """
    tracks, margin = np.ascontiguousarray(tracks), margin + 1e-9  # rounding never decides
    boxes = _boxes(tracks, margin)
    order = np.argsort(boxes[:, 0]).astype(np.int32)
    box, agent, frames = rows(boxes), ints(order), rows(tracks)
    size: cython.Py_ssize_t = len(order)
    count: cython.Py_ssize_t = len(tracks)
    widest: cython.double = boxes[:, 4].max()
    starts = np.searchsorted(known[:, 0], np.arange(size + 1)).astype(np.int32)
    start, ends = ints(starts), ints(known)
    found: list[int] = []
    for first in range(size):
        a = at(box, agent[first])
        for second in range(first + 1, size):
            b = at(box, agent[second])
            if not b[0] - a[2] <= widest:
                break
            gap_x, gap_y = max(b[0] - a[2], 0.0), max(max(b[1] - a[3], a[1] - b[3]), 0.0)
            reach = max(a[4], b[4])
            if not gap_x * gap_x + gap_y * gap_y <= reach * reach:
                continue
            k, other = min(agent[first], agent[second]), max(agent[first], agent[second])
            is_known: cython.int = 0
            for edge in range(start[k], start[k + 1]):
                is_known |= ends[2 * edge + 1] == other
            if not is_known and _ever_near(frames, count, k, other, margin):
                found.append(k)
                found.append(other)
    return np.array(found, np.int32).reshape(-1, 2)


@cython.cfunc
@cython.exceptval(check=False)
def _ever_near(
    frames: Rows, count: cython.Py_ssize_t, k: cython.int, other: cython.int, margin: cython.double
) -> cython.bint:
    for frame in range(count):
        a, b = at(frames, frame) + 3 * k, at(frames, frame) + 3 * other
        within = sqrt(max(a[2], b[2])) + margin
        if square(a, b, 2) <= within * within:
            return True
    return False


def _boxes(tracks: Floats, margin: cython.double) -> Floats:
    """For each agent, the least x and y of its track, the greatest, and its furthest reach.

    A shift of all brings no two nearer, so places are taken from the first agent's.
    """
    boxes = np.tile([INFINITY, INFINITY, -INFINITY, -INFINITY, 0], (tracks.shape[1], 1))
    frames, box = rows(tracks), doubles(boxes)
    size: cython.Py_ssize_t = len(boxes)
    origin: cython.Py_ssize_t = int(np.isfinite(tracks[len(tracks) - 1, :, 0]).argmax())
    for frame in range(len(tracks)):
        zero = at(frames, frame) + 3 * origin
        for k in range(size):
            place, own = at(frames, frame) + 3 * k, box + 5 * k
            if not isnan(place[0]):
                x, y = place[0] - zero[0], place[1] - zero[1]
                own[0], own[1] = min(own[0], x), min(own[1], y)
                own[2], own[3], own[4] = max(own[2], x), max(own[3], y), max(own[4], place[2])
    boxes[:, 4] = np.sqrt(boxes[:, 4]) + margin
    return boxes
