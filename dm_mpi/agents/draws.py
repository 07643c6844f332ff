"""Random draws that depend on seed, trial, agent, iteration and purpose, and on nothing else."""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.counter import bits, stream, uniform
from cython.cimports.dm_mpi.agents.kernel import doubles, ints, words
from numpy.typing import ArrayLike, NDArray

# Purposes. Their numbers are part of every seeded result.
TIE, PICK, USER, SAMPLE, ASSIGN, NOISE, POWER, MODELS, DRIFT, LOSS = range(10)
PROBE = 11  # LOSS takes one number for each exchange

WORLD = -1
"""In place of an agent, for draws that belong to none."""


def keys(seed: cython.ulonglong, trial: cython.ulonglong, agents: ArrayLike) -> NDArray[np.uint64]:
    """The key of each agent's draws."""
    indices = np.ascontiguousarray(agents, np.int32)
    result = np.empty(len(indices), np.uint64)
    agent, key = ints(indices), words(result)
    for k in range(len(indices)):
        key[k] = bits(bits(bits(seed, 0), trial), agent[k] + 1)
    return result


def uniforms(
    agent_keys: NDArray[np.uint64],
    iteration: cython.ulonglong,
    purpose: cython.int,
    start: cython.Py_ssize_t = 0,
    count: cython.Py_ssize_t = 1,
) -> NDArray[np.float64]:
    """For each key, draws number `start` to `start + count - 1`, in [0, 1)."""
    result = np.empty((len(agent_keys), count))
    key, draw = words(agent_keys), doubles(result)
    for k in range(len(agent_keys)):
        source = stream(key[k], iteration, purpose)
        for j in range(count):
            draw[k * count + j] = uniform(source, start + j)
    return result
