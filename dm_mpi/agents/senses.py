"""What both kinds of rule see beside their fields: the sample, the gradient, and random draws."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.fields import Shape, sized
from dm_mpi.agents.normal import box_muller
from dm_mpi.agents.steps.post import Copy
from dm_mpi.arrays import Floats, Keys

SENSED = ("d", "u", "has_sample", "mu", "degree", "gradient", "normal")
"""A field that a rule keeps under one of these names hides it."""

IN_RANGE = "_in_range"
"""The field of a mobile agent that counts the neighbours within range at the last exchange."""

_NORMAL = 34, 35  # purposes of draws


def _degrees(block: Block) -> Floats:
    return block.state.by_name.get(IN_RANGE, block.links.stop - block.links.start - 1.0)


def note_degree(block: Block, field: str) -> Step:
    """The step that puts each agent's degree into a field, to be sent."""
    return Copy(block.state[field][:, None], _degrees(block)[:, None])


def inputs(block: Block) -> dict[str, Floats]:
    """What `Senses` reads, by own agent. The block must be a single tile."""
    found = {"sample": block.sample, "mu": block.mu, "degree": _degrees(block)}
    return found | ({"sample": block.loss.sample, "scale": block.loss.scale} if block.loss else {})


class Senses:
    """For one call of a rule's method.

    `take` gives rows of `inputs`: one agent's, or many agents' along a first axis. `keys` are
    those agents', in an array of as many axes. Each `method` has draws of its own.
    """

    def __init__(
        self, block: Block, take: Callable[[str], Any], keys: Keys, iteration: int, method: int
    ) -> None:
        self._block, self._take, self._keys, self.iteration = block, take, keys, iteration
        self._drawn = {"uniform": method << 40, "normal": method << 40}

    @property
    def has_sample(self) -> Any:
        return ~np.isnan(self._take("sample")[..., 0])

    @property
    def d(self) -> Any:
        return self._sample()[..., 0].copy()[()]

    @property
    def u(self) -> Any:
        return self._sample()[..., 1:].copy()

    @property
    def mu(self) -> Any:
        return self._take("mu")

    @property
    def degree(self) -> Any:
        return self._take("degree").astype(np.int64)

    def gradient(self, at: ArrayLike) -> Any:
        """Of the run's loss on this iteration's sample: −uᵀ(d − u·at) for the squared loss."""
        sample, loss = self._sample(), self._block.loss
        d, u = sample[..., 0], sample[..., 1:]
        if np.shape(at) not in (u.shape, u.shape[-1:], ()):
            raise ValueError(f"me.gradient needs points of shape {u.shape}, not {np.shape(at)}")
        prediction = self.total(u * at)
        error = loss.error(d, prediction, self._take("scale")) if loss else d - prediction
        return u * -error[..., None]

    def total(self, values: ArrayLike) -> Any:
        terms = np.asarray(values, np.float64, order="C")
        two = terms.shape[-1:] == (2,)  # NumPy is slow to sum along so short an axis
        sums = np.array(terms[..., 0] + terms[..., 1] + 0.0 if two else np.sum(terms, axis=-1))
        if self._block.group_sum is not None:
            self._block.group_sum(sums.reshape(-1).data)
        return sums[()]

    def random(self, shape: Any = ()) -> Any:
        return self._draws("uniform", shape, [draws.USER])[0]

    def normal(self, shape: Any = ()) -> Any:
        """Gaussian draws of mean 0 and variance 1."""
        return box_muller(*self._draws("normal", shape, _NORMAL))[()]

    def _draws(self, kind: str, shape: Any, purposes: Sequence[int]) -> list[Floats]:
        block, start = self._block, self._drawn[kind]
        asked: Shape = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
        lengths = sized(asked, block.settings.dim)
        count, keys = int(math.prod(lengths)), self._keys.reshape(-1)
        self._drawn[kind] += count
        found = [draws.uniforms(keys, self.iteration, p, start, count) for p in purposes]
        found = [some.reshape((*self._keys.shape, *lengths)) for some in found]
        own = slice(block.coordinates.start, block.coordinates.stop)
        return [some[..., own] for some in found] if asked[-1:] == ("M",) else found

    def _sample(self) -> Any:
        """Zeros where there is none, so that its gradient is zero."""
        sample = self._take("sample")
        missing = np.isnan(sample[..., :1])
        return np.where(missing, 0.0, sample) if missing.any() else sample
