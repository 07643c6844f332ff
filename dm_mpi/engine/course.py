"""The course of one trial: batches of iterations, and what the ranks agree on between them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from dm_mpi.agents.plurality.ruling import STOP_EVERY
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.runner import overridden
from dm_mpi.comm.communicator import Communicator
from dm_mpi.engine.brief import Brief, Share
from dm_mpi.engine.feeds import Feed
from dm_mpi.engine.gathering import Final, gather_final, gather_positions
from dm_mpi.engine.station import Station
from dm_mpi.errors import InputError, RunError
from dm_mpi.report.log import Log

if TYPE_CHECKING:
    from dm_mpi.engine.overview import Overview

_STEPS_IN_A_BATCH = 1_000_000  # about a tenth of a second, which bounds the answer to SIGTERM


class Course:
    """Every method is collective. The root must have the `overview`."""

    def __init__(
        self,
        brief: Brief,
        rule: Rule,
        comm: Communicator,
        share: Share,
        feed: Feed,
        overview: Overview | None,
        stop: Callable[[], bool],
    ) -> None:
        scenario, settings = brief.scenario, brief.settings
        self.brief, self.comm, self.feed, self.overview = brief, comm, feed, overview
        self.station = Station(brief, rule, comm, share)
        planned = 0 if scenario.until_settled or feed.live else feed.length or 0
        self.log = Log(settings.dim, brief.models, settings.beta, planned, share.shown_in_all)
        """Kept up on the root, and under --survive on every rank."""
        self.iteration = 0
        self.ended: str | None = None
        self._stop, self._shown = stop, share.shown
        self._safe_until = -1
        """For mobile agents: the last iteration for which the communicator is wide enough."""
        longest = 1000 if comm.size == 1 and not (overridden(rule) or scenario.survive) else 100
        batch = min(longest, max(1, _STEPS_IN_A_BATCH // (brief.size * max(1, settings.dim // 4))))
        self._periods = [1 if feed.live else batch]
        if scenario.checkpoint_every and not scenario.trials:
            self._periods.append(scenario.checkpoint_every)
        if scenario.until_settled:
            self._periods.append(STOP_EVERY)

    def continue_from(self, iteration: int) -> None:
        """The station has been loaded with the state after `iteration`."""
        self.iteration, self.ended, self._safe_until = iteration, None, -1

    def batch(self) -> None:
        """Run some iterations, and set `ended` if they were the last."""
        now, length = self.iteration, self.feed.length
        last = min(now - now % period + period for period in self._periods)
        iterations = range(now + 1, min(last, length or last) + 1)
        self.ended = self.feed.load(self.station, iterations)
        if self.ended:
            return
        frames = self.log.frames_among(iterations)
        sums = self.station.tally.new_batch(iterations.start, len(iterations), frames)
        if self.brief.scenario.mobile:
            self._run_while_moving(iterations)
        else:
            self.station.run(iterations)
        everywhere = self.brief.scenario.survive
        self.comm.add_up(sums, everywhere)
        self.iteration = iterations.stop - 1
        self._agree_on_control()
        if self.comm.is_root or everywhere:
            self.log.add(iterations, frames, sums)

    def final(self) -> Final | None:
        return gather_final(self.brief, self.comm, self.station, self._shown, self.feed.notes)

    def _run_while_moving(self, iterations: range) -> None:
        if self._safe_until < 0:
            self.station.look_around(self.iteration)
        first = iterations.start
        while first < iterations.stop:
            if first > self._safe_until:
                self._safe_until = first - 1 + self._widen()
            leg = range(first, min(iterations.stop, self._safe_until + 1))
            self.station.run(leg)
            first = leg.stop

    def _widen(self) -> int:
        """The radio's check: rewire if someone has moved far. Returns how long the links last."""
        positions = gather_positions(self.brief, self.comm, self.station)
        answers = self.overview.keep_up(positions) if self.overview and self.comm.is_root else None
        safe, wiring = self.comm.scatter(answers)
        if wiring is not None:
            self.station.rewire(wiring)
        return safe

    def _agree_on_control(self) -> None:
        station, block, now = self.station, self.station.block, self.iteration
        running = True
        if self.brief.settings.until_settled and now % STOP_EVERY == 0:
            stop_at, alive = block.state["stop_at"], station.air.fails_at[: block.size] > now
            running = bool((alive & ((stop_at == 0) | (stop_at > now))).any())
        diverged, broken, stopped, running = self.comm.any(
            station.adapt.diverged, station.runner.failure is not None, self._stop(), running
        )
        if diverged or broken:
            raise self._first_error().on_every_rank()
        if not running:
            self.ended = "settled"
        elif now == self.feed.length:
            self.ended = "finished"
        elif stopped:
            self.ended = "terminated"

    def _first_error(self) -> InputError | RunError:
        """The earliest divergence or failure of a rule: the same on any number of ranks."""
        block, failure = self.station.block, self.station.runner.failure
        diverged_at = block.state["diverged_at"]
        found = [
            (int(diverged_at[k]), "", int(block.own[k]), 0) for k in np.flatnonzero(diverged_at)
        ]
        if failure:
            found.append((failure.iteration, failure.message, failure.agent, self.comm.rank))
        reports = [r for some in self.comm.gather(sorted(found)[:1]) for r in some]
        error: InputError | RunError | None = None
        if reports and self.overview:
            iteration, message, agent, rank = min(reports, key=lambda r: (r[0], bool(r[1]), r[2]))
            who = f"agent {self.overview.graph.names[agent]!r}"
            when = f"at iteration {iteration:,}"
            when += f" of trial {self.overview.trial}" if self.brief.scenario.trials else ""
            if message:
                error = RunError(f"the rule failed for {who}, on rank {rank}, {when}.\n{message}")
            else:
                error = InputError(f"{who} diverged {when}. {_cure(self.brief)}")
        return self.comm.broadcast(error)


def _cure(brief: Brief) -> str:
    if brief.settings.adapt == "lms":
        return (
            "LMS needs μ‖u‖² below 2, and its regressors or readings are too large for that. Use "
            "--adapt nlms or --adapt rls, which work at any scale, or lower --mu."
        )
    if brief.settings.adapt == "nlms":
        return "NLMS needs --mu below 2, and readings below 1e100. Lower --mu, or check its data."
    return "Its readings or its estimate are too large to compute with. Check its data."
