"""GeoJSON points, read as a table: each feature's properties, then its coordinates."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.axes import GEOGRAPHIC, PLANE, axis_of
from dm_mpi.formats.graphs.node_link import as_name, parse_json
from dm_mpi.formats.graphs.simplify import is_name
from dm_mpi.formats.tables.table import Labels
from dm_mpi.formats.tables.typed import Typed, TypedReader
from dm_mpi.formats.text import Dialect, shown
from dm_mpi.world.samples import TimeKind

_FEATURE = re.compile(rb'"type"\s*+:\s*+"Feature(?:Collection)?"')
_IN_DEGREES = re.compile(r"CRS:*8[34]|(?<!\d)4(?:[0-3]\d\d|6\d\d|979)$", re.IGNORECASE)
"""OGC's names for longitude and latitude, and the usual EPSG codes of systems in degrees."""


def is_geojson(data: bytes) -> bool:
    return bool(re.match(rb'\s*+\{\s*+"', data) and _FEATURE.search(data))


class PointReader(TypedReader):
    """Features count from 1."""

    def __init__(self, data: bytes, path: Path, dialect: Dialect) -> None:
        super().__init__([], str(path), f"{path}, feature", dialect)
        document = parse_json(data, path)
        features = document.get("features", [document])
        if not isinstance(features, list) or not features:
            raise InputError(f"{path} has no features. Give a point for each agent.")
        self._points = np.array([self._point(feature, k) for k, feature in enumerate(features, 1)])
        self._fields = _fields(features)
        keys = dict.fromkeys(key for fields in self._fields for key in fields)
        # GeoJSON is in degrees, but its first version let a file name another system.
        system = _member(_member(document, "crs"), "properties")
        code = str(system.get("name") or system.get("code") or "CRS84")
        axes = GEOGRAPHIC if _IN_DEGREES.search(code) else PLANE
        self.names = [*(key for key in keys if not axis_of(key)), *axes]
        if axes == PLANE:
            self.notes.append(f"{path} is in {shown(code)}, so its coordinates are called x and y.")

    def load(self, columns: Sequence[int]) -> NDArray[Any]:
        return np.arange(1, len(self._points) + 1)

    def typed(self, column: int) -> Typed | None:
        axis = column - (len(self.names) - 2)
        return (self._points[:, axis], TimeKind.NUMBER) if axis >= 0 else None

    def text(self, column: int, rows: slice = slice(None)) -> Labels:
        return Labels.of(_cell(fields.get(self.names[column])) for fields in self._fields[rows])

    def _point(self, feature: Any, number: int) -> list[float]:
        geometry = _member(feature, "geometry")
        kind, point = geometry.get("type", "Point"), geometry.get("coordinates")
        if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            kind, point = "Point", point[0]
        if kind != "Point":
            raise InputError(
                f"{self._source} {number}: a {shown(str(kind))} is not one point. Give a point "
                "for each agent; in QGIS, Centroids makes them."
            )
        try:
            x, y, *_ = point if isinstance(point, list) else [math.nan]
            return [float(x), float(y)]
        except (TypeError, ValueError, OverflowError):
            return [math.nan, math.nan]


def _member(item: Any, key: str) -> dict[str, Any]:
    value = item.get(key) if isinstance(item, dict) else None
    return value if isinstance(value, dict) else {}


def _fields(features: list[Any]) -> list[dict[str, Any]]:
    """Each one's own id, and its properties. Ids that only count yield to a property's names."""
    ids = [feature.get("id") if isinstance(feature, dict) else None for feature in features]
    counts = any(ids == list(range(start, start + len(ids))) for start in (0, 1))
    heading = "feature number" if counts else "feature id"
    return [
        ({} if own is None else {heading: own}) | _member(feature, "properties")
        for own, feature in zip(ids, features, strict=True)
    ]


def _cell(value: Any) -> str:
    text = (as_name(value) or "").strip()
    return text if is_name(text) else ""
