"""Simulated samples that a user's function makes."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.mistakes import explained
from dm_mpi.arrays import Floats, Ints
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.user_rules import contents, user_object
from dm_mpi.errors import InputError, RunError
from dm_mpi.scenario import FROM_PYTHON
from dm_mpi.world.sources.recorded import Replay
from dm_mpi.world.sources.simulated import Simulated
from dm_mpi.world.truth import TrueModels

_STRETCH = 100


def samples_function(named: Any) -> Callable[..., Any]:
    if named == FROM_PYTHON:
        raise InputError("Rank 0's scenario has a samples function. Give it on every rank.")
    found: object = named
    if isinstance(named, str):
        found = user_object("--samples", named, "function")
    if not callable(found):
        raise InputError(f"--samples {named} must be a function.")
    return found


def same_function_everywhere(named: Any, comm: Communicator) -> Callable[..., Any]:
    """Collective."""
    function = comm.patiently(lambda: samples_function(named))
    if len(set(comm.allgather(repr(contents(function))))) > 1:
        raise InputError("The ranks' samples functions differ. Give all the same.").on_every_rank()
    return function


class Sampled(Simulated):
    """Each call makes a fixed stretch of iterations, so batches and checkpoints change nothing."""

    def __init__(
        self,
        truth: TrueModels,
        agents: Ints,
        coordinates: range,
        function: Callable[..., Any],
        comm: Communicator,
    ) -> None:
        super().__init__(truth, agents, coordinates)
        self._function, self._comm = function, comm
        self._made = range(0)
        """The iterations that `_window` has."""
        self._window: Floats

    def sensing(self, block: Block) -> Step:
        self._replay = Replay(block)
        if self._made:  # after rewiring in the middle of a batch
            self._replay.load(self._made.start, self._window)
        return self._replay

    def samples(self, iterations: range) -> None:
        lacking = iterations[0] not in self._made or iterations[-1] not in self._made
        if self._comm.any(lacking)[0]:  # after a rank has died, the others may hold different ones
            stretches = self._stretches(iterations)
            windows = self._comm.patiently(lambda: list(map(self._make, stretches)))
            self._made = range(stretches[0].start, stretches[-1].stop)
            self._window = np.concatenate(windows)
            self._replay.load(self._made.start, self._window)

    def _stretches(self, iterations: range) -> list[range]:
        first = iterations.start - (iterations.start - 1) % _STRETCH
        bounds = {*range(first, iterations.stop + _STRETCH, _STRETCH)}
        if first < (change_at := self.truth.scenario.change_at or 0) < max(bounds):
            bounds.add(change_at)
        return [range(*pair) for pair in pairwise(sorted(bounds))]

    def _make(self, stretch: range) -> Floats:
        truth, agents, whole = self.truth, self.agents, range(self.truth.scenario.dim or 0)
        models = next(truth.after([0], whole))[truth.observed(agents, stretch.start)]
        if (offsets := truth.offsets(agents, whole)) is not None:
            models += offsets
        window = np.empty((len(stretch), len(agents), 1 + len(whole)))
        for k, key in enumerate(truth.keys(agents).tolist()):
            random = np.random.default_rng([key, stretch.start])
            d, u = self._call(int(agents[k]), stretch, models[k], random)
            window[:, k, 0], window[:, k, 1:] = d, u
        window[np.isnan(window).any(axis=2)] = np.nan
        return window

    def _call(
        self, agent: int, stretch: range, model: Floats, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        title = f"The samples function failed for agent {agent}."
        try:
            made = self._function(agent, np.array(stretch), model, random)
        except (Exception, SystemExit) as error:
            cure = "It takes (agent, iterations, model, random)."
            raise RunError(f"{title} {explained(error, cure)}") from error
        wanted = [(len(stretch),), (len(stretch), len(model))]
        try:
            arrays = [np.asarray(values, np.float64) for values in made]
        except (TypeError, ValueError):
            arrays = []
        if [values.shape for values in arrays] != wanted:
            raise RunError(
                f"{title} It must return d and U, of shapes {wanted[0]} and {wanted[1]}."
            )
        return arrays[0], arrays[1]
