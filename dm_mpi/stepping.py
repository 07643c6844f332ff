"""`dm_mpi.Simulation`: the engine's simulation, advanced by hand."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

from dm_mpi.api import Result, own_objects
from dm_mpi.arrays import Floats
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.context import RunContext
from dm_mpi.engine.driver import drive
from dm_mpi.engine.single_run import SingleRun
from dm_mpi.engine.snapshot import gather_fields
from dm_mpi.errors import InputError
from dm_mpi.scenario import Scenario


class Simulation:
    """One run, a few iterations at a time. It gives the bits of `decide`.

    With an mpi4py communicator, everything but `iteration` is collective.
    """

    def __init__(self, scenario: Scenario, comm: Any = None) -> None:
        objects = own_objects(scenario, "Simulation")
        if scenario.trials or scenario.survive or scenario.checkpoint_every or scenario.publish:
            raise InputError(
                "A Simulation is one run by hand. Leave out trials, survive, checkpoint_every and "
                "publish, or use decide()."
            )
        self._comm, self._timeout, self._ended = Communicator(), scenario.timeout, ""
        self._closed = False
        if comm is not None and comm.size > 1:
            from dm_mpi.comm.mpi_communicator import MpiCommunicator

            self._comm = MpiCommunicator(comm, scenario.timeout)
        with self._together(), ExitStack() as held:
            self._run = RunContext(lambda: scenario, self._comm, held=held, **objects)
            self._simulation = SingleRun(self._run).simulation
            self._run.start_loop()

    @contextmanager
    def _together(self) -> Iterator[None]:
        """Between calls the ranks may do as they like, for as long as they like."""
        if self._closed and self._comm.size > 1:
            raise InputError(
                "This Simulation is closed, so its ranks no longer talk. Use it before close(), "
                "or inside its `with` block."
            )
        self._comm.watch(self._timeout)
        try:
            with self._comm.ending_on_error():
                yield
        finally:
            self._comm.watch(math.inf)

    def advance(self, iterations: int = 1) -> Self:
        """Run so many more, or until recorded data ends or the rule has settled."""
        if not isinstance(iterations, Integral) or iterations < 0:
            raise InputError(f"advance() takes a whole number of iterations, not {iterations!r}.")
        simulation, until = self._simulation, self.iteration + int(iterations)
        config = simulation.config
        if not config.settings.simulated or config.scenario.record:
            until = min(until, simulation.source.length or until)
        if until > self.iteration and self._ended in ("", "finished"):
            with self._together():
                self._ended = drive(simulation, lambda: False, until=until)
        return self

    @property
    def iteration(self) -> int:
        """How many have run."""
        return self._simulation.iteration

    @property
    def psi(self) -> Floats:
        """A copy, with a row for each agent, in agent order. So are `phi` and `w`."""
        return self._gathered("psi")

    @property
    def phi(self) -> Floats:
        return self._gathered("phi")

    @property
    def w(self) -> Floats:
        return self._gathered("w")

    def _gathered(self, name: str) -> Floats:
        with self._together():
            return self._comm.broadcast(gather_fields(self._simulation, [name]))[name]

    def result(self) -> Result:
        """As if the run ended here. It can still go on."""
        if not self.iteration:
            raise InputError("There is no result before the first iteration. Call advance().")
        run = self._run
        with self._together():
            run.end_loop()
            outcome = self._simulation.outcome(self._ended)

            def finish() -> Any:
                assert outcome is not None
                record = run.record(outcome)
                settings = record.settings | {"iterations": self.iteration}
                return run.finished(replace(record, settings=settings))

            return Result(self._comm.broadcast(self._comm.on_root(finish)))

    def close(self) -> None:
        """Free its communicators and pipes."""
        if not self._closed:
            self._simulation.source.close()
            self._comm.close()
            self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
