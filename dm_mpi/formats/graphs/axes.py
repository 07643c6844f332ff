"""Which coordinate a column or an attribute holds, going by its name."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.rows import folded, words
from dm_mpi.formats.text import listed, shown

GEOGRAPHIC, PLANE = ("longitude", "latitude"), ("x", "y")
_AXIS_WORDS = {
    "longitude": {"longitude", "lon", "long", "lng", "longitud", "longitudine", "längengrad"},
    "latitude": {"latitude", "lat", "latitud", "latitudine", "breitengrad"},
    "x": {"x", "easting", "xcoord", "xpos"},
    "y": {"y", "northing", "ycoord", "ypos"},
}
_OTHER_UNITS = {"rad", "radians", "w", "west", "s", "south"}


@lru_cache(maxsize=1024)
def axis_of(name: str) -> str | None:
    """`latitude` for stop_lat, and `x` for X (m)."""
    found = words(name)
    return next((axis for axis, known in _AXIS_WORDS.items() if known & found), None)


def names_axes(cells: Sequence[str], axes: tuple[str, str]) -> bool:
    return set(axes) <= set(map(axis_of, cells))


def axis_column(header: Sequence[str], where: str, axis: str) -> int:
    found = [column for column, name in enumerate(header) if axis_of(name) == axis]
    found = [column for column in found if folded(header[column]) in _AXIS_WORDS[axis]] or found
    if len(found) > 1:
        rivals = listed(header[column] for column in found)
        raise InputError(f"{where}: any of {rivals} could be the {axis}. Call one alone {axis}.")
    if axis in GEOGRAPHIC and words(header[found[0]]) & _OTHER_UNITS:
        raise InputError(
            f"{where}: {shown(header[found[0]])} is not in degrees north or east. Convert it, "
            f"with south and west negative, and call it {axis}."
        )
    return found[0]


def off_the_globe(positions: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which longitudes and latitudes cannot be degrees. Longitude may run from 0 to 360."""
    longitude, latitude = positions.T
    return np.asarray((np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360))
