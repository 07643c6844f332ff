"""Gaussian draws for rules. In C, since NumPy's functions round differently by processor."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.kernel import doubles
from cython.cimports.libc.math import M_PI, cos, log, sqrt
from numpy.typing import ArrayLike, NDArray


def box_muller(radial: ArrayLike, angular: ArrayLike) -> NDArray[np.float64]:
    """A standard Gaussian draw from each pair of uniform ones."""
    result, angles = np.array(radial, order="C"), np.ascontiguousarray(angular)
    draw, angle = doubles(result.reshape(-1)), doubles(angles)
    j: cython.Py_ssize_t
    for j in range(result.size):
        draw[j] = sqrt(-2 * log(1 - draw[j])) * cos(2 * M_PI * angle[j])
    return result
