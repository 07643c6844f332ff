"""The exchange of an array's rows. It knows an index map and a width, and nothing of agents."""

from collections.abc import Callable
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.string import memcpy

from dm_mpi.arrays import Floats, Ints

Call = Callable[[], object]


class Halo(NamedTuple):
    """Calls that fill one array's ghost rows from their owners. Other work may go in between.

    To `end` one that has not begun does nothing.
    """

    begin: tuple[Call, ...] = ()
    end: tuple[Call, ...] = ()


@cython.cfunc
def _address(array: object) -> cython.p_char:
    number: cython.size_t = np.asarray(array).__array_interface__["data"][0]
    return cython.cast(cython.p_char, number)


@cython.cclass
class Pack:
    """Line up some rows of a contiguous array in `buffer`, for sending."""

    arrays: tuple[Floats, Ints, Floats]
    target: cython.p_char
    source: cython.p_char
    row: cython.p_int
    count: cython.Py_ssize_t
    length: cython.Py_ssize_t

    def __init__(self, array: Floats, chosen: Ints) -> None:
        self.count, self.length = len(chosen), 8 * array.shape[1]
        self.arrays = array, chosen, np.zeros((self.count, array.shape[1]))
        self.target, self.source = _address(self.buffer), _address(array)
        self.row = cython.cast(cython.p_int, _address(chosen))

    @property
    def buffer(self) -> Floats:
        return self.arrays[2]

    def __call__(self) -> None:
        length = self.length
        for j in range(self.count):
            memcpy(self.target + j * length, self.source + self.row[j] * length, length)
