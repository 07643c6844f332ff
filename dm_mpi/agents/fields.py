"""Named fields in one array of floats: the form of all state and all messages."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from dm_mpi.arrays import Floats

Shape = tuple[int | Literal["M"], ...]
"""A field's shape. "M", which may only come last, stands for the model's coordinates."""

SCALAR: Shape = ()
VECTOR: Shape = ("M",)


def sized(shape: Shape, dim: int) -> tuple[int, ...]:
    return tuple(dim if length == "M" else length for length in shape)


def width(shapes: Mapping[str, Shape], dim: int) -> int:
    """Floats in one row."""
    return sum(math.prod(sized(shape, dim)) for shape in shapes.values())


class Fields:
    """A row for each agent or link, with the fields side by side in the order given."""

    def __init__(self, count: int, shapes: Mapping[str, Shape], dim: int) -> None:
        self.shapes = shapes
        self.array = np.zeros((count, width(shapes, dim)))
        self.columns: dict[str, range] = {}
        self.by_name: dict[str, Floats] = {}
        start = 0
        for name, shape in shapes.items():
            lengths = sized(shape, dim)
            stop = start + math.prod(lengths)
            self.columns[name] = range(start, stop)
            self.by_name[name] = self.array[:, start:stop].reshape(count, *lengths)
            start = stop

    def __getitem__(self, name: str) -> Floats:
        return self.by_name[name]
