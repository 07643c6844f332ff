"""A made-up fleet of weather stations, with planted faults. None of it was measured."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dm_mpi.arrays import Floats

WEEKS = 10
NAMES = [
    tree + place
    for place in ("ford", "field", "dale", "bury", "ton", "wick")
    for tree in ("Ash", "Elm", "Oak", "Pine", "Birch")
]
HOURS = np.datetime64("2025-02-01T00:00") + np.arange(WEEKS * 7 * 24) * np.timedelta64(1, "h")


class Fault(NamedTuple):
    station: str
    first: str
    until: str
    spoil: Callable[[Floats], Floats]
    words: str


FAULTS = (
    Fault("Oakdale", "2025-03-12", "2026", lambda t: t + 3, "reads 3 °C too high from 12 March"),
    Fault(
        "Elmton",
        "2025-02-24",
        "2026",
        lambda t: t.mean() + 2 * (t - t.mean()),
        "swings twice as wide from 24 February",
    ),
    Fault("Pineford", "2025-03-27", "2026", lambda t: 0 * t + t[0], "is stuck from 27 March"),
    Fault(
        "Ashbury",
        "2025-02-12",
        "2025-02-20",
        lambda t: t - 4,
        "reads 4 °C too low from 12 to 19 February",
    ),
    Fault("Birchwick", "2025-03-24", "2026", lambda t: t * np.nan, "falls silent on 24 March"),
)


def _places() -> Floats:
    """East and north, each from about 0 to 1."""
    north, east = np.divmod(np.arange(len(NAMES)), 5)
    scatter = np.random.default_rng(0).uniform(-0.07, 0.07, (len(NAMES), 2))
    places: Floats = np.column_stack([east / 4, 1 - north / 5]) + scatter
    return places


def stations() -> dict[str, Any]:
    east, north = _places().T
    return {
        "station": [f"S{k + 1:02}" for k in range(len(NAMES))],
        "name": NAMES,
        "latitude": (52 + 0.8 * north).round(3),
        "longitude": (-2.5 + 1.8 * east).round(3),
    }


def _weather(random: np.random.Generator, hours: int) -> Floats:
    """An hourly series of variance 1 that changes over about half of `hours`."""
    smooth = np.convolve(random.normal(size=len(HOURS) + hours - 1), np.hanning(hours), "valid")
    return np.asarray((smooth - smooth.mean()) / smooth.std())


def temperatures(faults: tuple[Fault, ...] = FAULTS) -> Floats:
    """By hour and station. As in real logs, sites differ a little, and a few cells are empty."""
    random, hour = np.random.default_rng(1), np.arange(len(HOURS))
    season = 5 + 4 * hour / len(hour) + 2.5 * _weather(random, 96)
    day = (2.5 + 0.7 * _weather(random, 96)) * np.cos(2 * np.pi * (hour - 15) / 24)
    fronts = np.column_stack([_weather(random, 36), _weather(random, 36)]) @ (_places() - 0.5).T
    values: Floats = (season + day)[:, None] + fronts + random.uniform(-0.4, 0.4, len(NAMES))
    values += random.normal(0, 0.4, values.shape)
    for fault in faults:
        during = (np.datetime64(fault.first) <= HOURS) & (np.datetime64(fault.until) > HOURS)
        station = NAMES.index(fault.station)
        values[during, station] = fault.spoil(values[during, station])
    values[random.random(values.shape) < 0.01] = np.nan
    return values.round(1)


def readings() -> dict[str, Any]:
    return {
        "time": [str(hour).replace("T", " ") for hour in HOURS for _ in NAMES],
        "station": stations()["station"] * len(HOURS),
        "temperature (°C)": temperatures().ravel(),
    }
