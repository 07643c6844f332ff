"""The observer's memory of a run: bounded, however long the run and however many the agents."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.arrays import Floats
from dm_mpi.metrics import reducer

if TYPE_CHECKING:
    from dm_mpi.metrics.sensor_log import SensorLog

_MOST_ROWS = 100_000
_MOST_FRAMES = 120
_OPENING_FRAMES = 10
_STEADY_STATE = 100
_COUNTERS = ("iteration", "agreed_at", "settled_at", "nearest", "sent")


def _stride(length: int, most: int, least: int) -> int:
    stride = least
    while length > most * stride:
        stride *= 2
    return stride


def kept_rows(iterations: NDArray[Any], length: int) -> NDArray[np.bool_]:
    """Which iterations have a row in the history of a run of this length."""
    kept: NDArray[np.bool_] = (iterations % _stride(length, _MOST_ROWS, 1) == 0) | (iterations == 1)
    return kept


def widened(rows: Floats, width: int, missing: float = np.nan) -> Floats:
    """With more columns. A checkpoint of format 1 has no msd_own."""
    return np.pad(rows, [(0, 0), (0, width - rows.shape[1])], constant_values=missing)


class History:
    """`planned` is the run's length, or 0 where that is not known beforehand."""

    def __init__(self, dim: int, models: int, beta: float, planned: int, shown: int) -> None:
        self._kept = min(dim, reducer.SHOWN_COORDINATES)
        self._models, self._beta, self._planned, self._shown = models, beta, planned, shown
        self.columns = ["iteration", "agreement", *(f"w_{m + 1}" for m in range(self._kept))]
        if models:
            self.columns += ["msd_w", "msd_d", *(f"msd_phi_{j + 1}" for j in range(models))]
            self.columns.append("msd_own")
        self.iteration = 0
        self.agreed_at = 1
        """The start of the last stretch with every p_k = 1. Past `iteration`, there is none."""
        self.settled_at = 1
        """The same, with w also within √β / 2 of one true model, in the mean square."""
        self.nearest = 0
        self.sent = 0
        """Messages so far, in each exchange."""
        self.recent = np.empty((0, len(self.columns)))
        """The last rows, none left out."""
        self.frames: dict[int, Floats] = {}
        self.sensors: SensorLog | None = None
        """In a run that follows single agents' dissent."""
        self._rows = [self.recent]

    def frames_among(self, iterations: range) -> list[int]:
        return self._framed(iterations, iterations.stop - 1) if self._shown else []

    def _framed(self, iterations: Iterable[int], now: int) -> list[int]:
        stride = _stride(max(self._planned, now), _MOST_FRAMES, 10)
        return [i for i in iterations if i % stride == 0 or i <= _OPENING_FRAMES]

    def add(self, iterations: range, frames: list[int], batch: Floats) -> None:
        """Take in a batch of the `Reducer`, summed over the ranks."""
        first_model = reducer.FIRST_COORDINATE + 2 * self._kept
        size = len(iterations) * (
            first_model + reducer.PER_MODEL * self._models + 2 * bool(self._models)
        )
        sums = batch[:size].reshape(len(iterations), -1)
        now = np.arange(iterations.start, iterations.stop)
        judged = np.maximum(sums[:, reducer.JUDGED], 1)
        agreeing = sums[:, reducer.AGREEING] == judged
        w = sums[:, reducer.FIRST_COORDINATE : first_model].reshape(len(now), -1, 2).sum(axis=2)
        columns = [now, sums[:, reducer.AGREEING] / judged, w / judged[:, None]]
        self.agreed_at = int(now[~agreeing].max(initial=self.agreed_at - 1)) + 1
        if self._models:
            by_model = sums[:, first_model:-2].reshape(len(now), -1, reducer.PER_MODEL)
            observers, w_coarse, w_fine, phi_coarse, phi_fine = by_model.transpose(2, 0, 1)
            errors = (w_coarse + w_fine) / judged[:, None]
            msd, nearest = errors.min(axis=1), errors.argmin(axis=1)
            msd_phi = (phi_coarse + phi_fine) / np.where(observers > 0, observers, np.nan)
            own = (sums[:, -2] + sums[:, -1]) / judged
            columns += [msd, np.where(agreeing, msd, np.nan), msd_phi, own]
            moved = np.diff(nearest, prepend=self.nearest) != 0
            unsettled = moved | ~agreeing | (msd > self._beta / 4)
            self.settled_at = int(now[unsettled].max(initial=self.settled_at - 1)) + 1
            self.nearest = int(nearest[-1])
        rows = np.column_stack(columns)
        self.iteration = iterations.stop - 1
        self.sent += int(sums[:, reducer.SENT].sum())
        self.recent = np.concatenate([self.recent, rows])[-_STEADY_STATE:]
        self._rows = [*self._rows, rows] if len(self._rows) < 200 else [self._thinned(rows)]
        if frames:
            pictures = batch[size:].reshape(len(frames), self._shown, -1)
            every = self.frames | dict(zip(frames, pictures, strict=True))
            self.frames = {i: every[i] for i in self._framed(every, self.iteration)}

    def _thinned(self, *more: Floats) -> Floats:
        rows = np.concatenate([*self._rows, *more])
        return rows[kept_rows(rows[:, 0], max(self._planned, self.iteration))]

    def steady_state(self, column: str) -> float:
        values = self.recent[:, self.columns.index(column)]
        return float(values[~np.isnan(values)].mean())

    def rows(self) -> Floats:
        """Rows of `columns`, up to the last iteration."""
        rows = self._thinned()
        return np.concatenate([rows[rows[:, 0] < self.iteration], self.recent[-1:]])

    def remark(self) -> str:
        """The state of the decision in a few words."""
        _, agreement, *w = self.recent[-1, : 2 + min(self._kept, 3)]
        if agreement < 1:
            return f"{int(100 * agreement)}% agree with their neighbours"
        return "agreed on " + ", ".join(f"{value:.4g}" for value in w) + ", …" * (self._kept > 3)

    def stored(self) -> dict[str, NDArray[Any]]:
        arrays: dict[str, NDArray[Any]] = {key: np.array(getattr(self, key)) for key in _COUNTERS}
        arrays |= self.sensors.stored() if self.sensors else {}
        return arrays | {
            "recent": self.recent,
            "rows": self._thinned(),
            "frame_iterations": np.array(list(self.frames), np.int64),
            "frames": np.array(list(self.frames.values())),
        }

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        for key in _COUNTERS:
            setattr(self, key, int(arrays[key]))
        self.recent, rows = (widened(arrays[key], len(self.columns)) for key in ("recent", "rows"))
        self._rows = [rows]
        self.frames = dict(zip(arrays["frame_iterations"].tolist(), arrays["frames"], strict=True))
        if self.sensors:
            self.sensors.restore(arrays)
