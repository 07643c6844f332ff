"""The true models, and who observes which. Agents never see them."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import doubles, words
from cython.cimports.dm_mpi.world.gaussian import Ziggurat, gaussian, ziggurat

from dm_mpi.agents import draws
from dm_mpi.arrays import Floats, Ints, Keys

_MODELS = cython.declare(cython.int, draws.MODELS)
_DRIFT = cython.declare(cython.int, draws.DRIFT)
_OFFSET = cython.declare(cython.int, 38)
_layers = cython.declare(Ziggurat, ziggurat())
_MOST_SETS = cython.declare(cython.Py_ssize_t, 10**7)
_MOST_DRAWS = cython.declare(cython.double, 2e9)  # a few seconds, for long or many models


def separated_set(
    key: cython.ulonglong, count: cython.Py_ssize_t, dim: cython.Py_ssize_t, apart: cython.double
) -> int | None:
    """The number of the first set of models, uniform in [−1, 1]^M, that are all `apart`."""
    if apart <= 0:
        return 0
    spent = 0.0
    for number in range(_MOST_SETS):
        source = stream(key, number, _MODELS)
        a: cython.Py_ssize_t = 1
        b: cython.Py_ssize_t = 0
        while a < count:
            square = 0.0
            for m in range(dim):
                gap = 2 * (uniform(source, a * dim + m) - uniform(source, b * dim + m))
                square += gap * gap
            spent += 2 * dim
            if square < apart * apart:
                break
            b += 1
            if b == a:
                a, b = a + 1, 0
        if a >= count:
            return number
        if spent > _MOST_DRAWS:
            break
    return None


def model_set(key: Keys, number: int, count: int, dim: int, coordinates: range) -> Floats:
    """Some coordinates of a set of models, (count, len(coordinates))."""
    rows = [
        draws.uniforms(key, number, draws.MODELS, j * dim + coordinates.start, len(coordinates))
        for j in range(count)
    ]
    return 2 * np.concatenate(rows) - 1


def assignment(keys: Keys, count: int, changed: bool) -> Ints:
    """The model that each agent observes, before or after they are reassigned."""
    return (count * draws.uniforms(keys, changed, draws.ASSIGN)[:, 0]).astype(np.int32)


def offsets(keys: Keys, coordinates: range) -> Floats:
    """Some coordinates of a standard Gaussian vector for each agent."""
    result = np.empty((len(keys), len(coordinates)))
    key, value = words(keys), doubles(result)
    first: cython.Py_ssize_t = coordinates.start
    dim: cython.Py_ssize_t = len(coordinates)
    for k in range(len(keys)):
        for m in range(dim):
            source = stream(key[k], 0, _OFFSET)
            value[k * dim + m] = gaussian(cython.address(_layers), source, first + m)
    return result


def regressor_power(keys: Keys, coordinates: range) -> Floats:
    """Part of the diagonal of each agent's R_u."""
    return 0.8 + 0.4 * draws.uniforms(keys, 0, draws.POWER, coordinates.start, len(coordinates))


def drift(
    z: Floats,
    key: cython.ulonglong,
    first_coordinate: cython.Py_ssize_t,
    deviation: cython.double,
    i: cython.int,
) -> None:
    """One step of the models' random walk. Every rank takes the same one."""
    dim: cython.Py_ssize_t = z.shape[1]
    value, source = doubles(z), stream(key, i, _DRIFT)
    for j in range(len(z)):
        for m in range(dim):
            index = (j << 32) + first_coordinate + m
            value[j * dim + m] += deviation * gaussian(cython.address(_layers), source, index)
