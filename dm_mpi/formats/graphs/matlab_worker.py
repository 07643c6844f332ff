"""Find the graph among a MATLAB file's variables. The file comes in, and plain arrays go out."""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, whosmat
from scipy.sparse import coo_array, issparse

from dm_mpi import limits
from dm_mpi.errors import InputError
from dm_mpi.formats.graphs.axes import GEOGRAPHIC, PLANE, axis_of
from dm_mpi.formats.graphs.matpower import TABLES
from dm_mpi.formats.graphs.simplify import require_size
from dm_mpi.formats.text import listed, shown

_MATRIX_NAMES = ("a", "adjacency", "adj", "w", "network", "g")
_POINT_NAMES = ("xy", "coords", "coord", "coordinates", "pos", "positions", "xyz")
_LABEL_NAMES = ("names", "labels", "nodenames", "nodename", "ids", "bus_name")


def find_graph(data: bytes, origin: str) -> dict[str, Any]:
    stream: Any = io.BytesIO(data)
    for name, shape, kind in whosmat(stream):
        if kind != "sparse":
            what = f"{origin}: {shown(name)}"
            limits.require_memory(8 * np.prod(shape, dtype=float), what, "Save a sparse matrix.")
        elif shape[0] == shape[1]:
            require_size(origin, int(shape[0]), 0)
    stored = loadmat(stream)
    variables = {
        name: value
        for top in stored
        if not top.startswith("__")
        for name, value in _flattened(top, stored[top], origin)
    }
    if case := _matpower_case(variables):
        return case | {"labels": np.array(_labels(variables, len(case["bus"])), str)}
    name, notes = _choose_matrix(variables, origin)
    if issparse(variables[name]) and variables[name].format == "csc":
        variables[name].check_format(full_check=True)
    matrix = coo_array(variables.pop(name))
    size = matrix.shape[0]
    require_size(origin, size, matrix.nnz // 2)
    points, geographic = _points(variables, size)
    return {
        "size": size,
        "ends": np.column_stack(matrix.coords),
        "values": matrix.data,
        "labels": np.array(_labels(variables, size), str),
        "points": points,
        "geographic": geographic,
        "notes": np.array(notes, str),
    }


def _flattened(name: str, value: Any, origin: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each variable, and each field of a struct under a name such as Problem.A."""
    if depth > limits.MAX_NESTING:
        raise InputError(f"{origin} is nested past the limit of {limits.MAX_NESTING} levels.")
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flattened(f"{name}.{field}", value[field].item(), origin, depth + 1)
    else:
        yield name, value


def _last(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _is_numeric(value: Any, kinds: str = "biuf") -> bool:
    return getattr(value, "ndim", 0) == 2 and value.dtype.kind in kinds


def _matpower_case(variables: dict[str, Any]) -> dict[str, Any]:
    """The tables of a power grid, if the file holds one and no other square matrix."""
    found = [
        (_last(name), value)
        for name, value in variables.items()
        if _last(name) in TABLES and _is_numeric(value) and not issparse(value) and value.size
    ]
    tables = dict(found)
    is_case = len(tables) == len(found) and tables.keys() >= {"bus", "branch"}
    others = set(map(_last, _square_matrices(variables))) - {*TABLES, "gen", "gencost", "areas"}
    return tables if is_case and not others else {}


def _square_matrices(variables: dict[str, Any]) -> list[str]:
    return [
        name
        for name, value in variables.items()
        if _is_numeric(value, "biufc")
        and value.shape[0] == value.shape[1]
        and (value.shape[0] > 1 or _last(name) in _MATRIX_NAMES)
        and _last(name) not in _POINT_NAMES
    ]


def _choose_matrix(variables: dict[str, Any], origin: str) -> tuple[str, list[str]]:
    square = _square_matrices(variables)
    if not square:
        raise InputError(
            f"{origin} holds no square matrix. Save the adjacency matrix as A; "
            "for a graph object G, that is A = adjacency(G)."
        )
    if len(square) == 1:
        return square[0], []
    for usual in _MATRIX_NAMES:
        if len(chosen := [name for name in square if _last(name) == usual]) == 1:
            return chosen[0], [f"{origin}: of {listed(square)}, the graph is {shown(chosen[0])}."]
    raise InputError(f"{origin}: any of {listed(square)} could be the graph. Save one alone.")


def _points(variables: dict[str, Any], size: int) -> tuple[NDArray[np.float64], bool]:
    arrays = {
        _last(name): value.astype(np.float64)
        for name, value in variables.items()
        if _is_numeric(value) and not issparse(value) and size in value.shape
    }
    axes = {axis_of(name): value.ravel() for name, value in arrays.items() if value.size == size}
    for pair in GEOGRAPHIC, PLANE:
        if axes.keys() >= set(pair):
            return np.column_stack([axes[axis] for axis in pair]), pair == GEOGRAPHIC
    for name in _POINT_NAMES:
        if name in arrays:
            points = arrays[name] if len(arrays[name]) == size else arrays[name].T
            if points.shape[1] in (2, 3):
                return points[:, :2], False
    return np.full((size, 2), np.nan), False


def _labels(variables: dict[str, Any], size: int) -> list[str]:
    """From a cell array of text, or a character matrix, whose rows are padded with spaces."""
    for name, value in variables.items():
        if _last(name) in _LABEL_NAMES and isinstance(value, np.ndarray) and value.size == size:
            if value.dtype.kind == "U":
                return [str(row).rstrip() for row in value.flat]
            if all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
                return ["".join(cell.flat) for cell in value.flat]
    return []


def main() -> int:
    try:
        found = find_graph(sys.stdin.buffer.read(), sys.argv[1])
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return 2
    packed = io.BytesIO()
    np.savez(packed, **found)
    sys.stdout.buffer.write(packed.getbuffer())
    return 0


if __name__ == "__main__":
    sys.exit(main())
