"""The root's account of a live run: a line for each event, and counts for the summary."""

import math
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from dm_mpi.engine.live.announcing import DISSENTS, SILENT, STEADY_TICKS, Announcement
from dm_mpi.formats.streams.arrivals import Account
from dm_mpi.formats.text import counted, listed
from dm_mpi.options.model import made_regressors
from dm_mpi.scenario import Scenario
from dm_mpi.world.graph import Graph

_COUNTS = ("readings", "without_a_value", "retained", "missed_ticks")
_MOST_NEWS = 5
_PATIENCE_S = 30.0
_NOTHING = "No reading has arrived. Check --data, --target and the sensors' names."


class Journal:
    def __init__(self, scenario: Scenario, graph: Graph) -> None:
        self._scenario, self._graph = scenario, graph
        self._counts, self._bad = Counter[str](), Counter[str]()
        self._first_fault = ""
        self._news: dict[str, None] = {}
        self._deciders: list[Announcement] = []
        self._deciders_waited = 0
        self._warn_at: float | None = None
        """If no reading has come by then. None before the first tick."""

    def say(self, line: str) -> None:
        if not self._scenario.quiet:
            screen = sys.stderr if self._scenario.json else sys.stdout
            encoding = screen.encoding or "ascii"
            text = line if line.isprintable() else repr(line)[1:-1]
            text = text.encode(encoding, "backslashreplace").decode(encoding)
            with suppress(OSError):  # the run outlives its terminal
                print(time.strftime("%Y-%m-%d %H:%M:%S"), text, file=screen, flush=True)

    def enter(self, accounts: Sequence[Account]) -> None:
        """One tick's, from each rank."""
        for account in accounts:
            if account.counts.get("readings") and not self._counts["readings"]:
                self.say("The first readings have arrived.")
            self._counts.update(account.counts)
            self._bad.update(account.bad)
            for fault in account.faults:
                self._first_fault = self._first_fault or fault
                self.say(fault)
        self._warn_at = self._warn_at or time.monotonic() + _PATIENCE_S
        if not self._counts["readings"] and time.monotonic() > self._warn_at:
            self._warn_at = math.inf
            self.say(_NOTHING)
        for news in dict.fromkeys(news for account in accounts for news in account.news):
            if len(self._news) < _MOST_NEWS:
                self._news[news] = None
            self.say(news)

    def relate(self, heard: Sequence[tuple[int, Announcement]], last: bool) -> bool:
        """One tick's announcements, by agent. Returns whether anyone's standing has changed."""
        changed = [(agent, said) for agent, said in heard if said.standing != said.earlier]
        for agent, said in sorted(changed):
            self.say(f"{self._graph.title(agent)} {self._change(said)}.")
        # A decision takes some ticks to cross the network, and gets one line when it has.
        deciders = [said for _, said in heard if said.decision_is_new]
        self._deciders += deciders
        self._deciders_waited += bool(self._deciders)
        if self._deciders and (last or not deciders or self._deciders_waited > 2 * STEADY_TICKS):
            for line in self._decisions():
                self.say(line)
            self._deciders, self._deciders_waited = [], 0
        return bool(changed)

    def _change(self, said: Announcement) -> str:
        if said.standing == SILENT:
            return "is silent, and has no vote"
        if said.standing == DISSENTS:
            return (
                f"dissents: it is {said.distance:.3g} from the decision, and the resolution is "
                f"{said.resolution:.3g}"
            )
        return "is back, and has its vote" if said.earlier == SILENT else "agrees again"

    def _decisions(self) -> Iterator[str]:
        scenario = self._scenario
        decisions = [said.decision for said in self._deciders if said.decision]
        if lost := len(self._deciders) - len(decisions):
            yield f"{counted(lost, 'agent')} lost agreement with a neighbour."
        if decisions:
            names = [*made_regressors(scenario), *scenario.regressors, "intercept"][:8]
            point = (f"{n} = {x:.4g}" for n, x in zip(names, decisions[-1], strict=False))
            yield f"{counted(len(decisions), 'agent')} decided, the last on {', '.join(point)}."

    def add_to(self, summary: dict[str, Any]) -> None:
        counts = {name: self._counts[name] for name in _COUNTS}
        summary["live"] = {"tick": self._scenario.tick, "bad_payloads": self._bad.total()} | counts
        summary["notes"] += self._notes()
        if self._warn_at and not counts["readings"]:
            summary["doubts"] = [_NOTHING, *summary["doubts"]]

    def _notes(self) -> Iterator[str]:
        if self._bad:
            worst = listed((name for name, _ in self._bad.most_common()), 5)
            yield (
                f"Took {counted(self._bad.total(), 'bad payload')} for missing samples, from "
                f"{worst}. {self._first_fault}"
            )
        if retained := self._counts["retained"]:
            yield f"Ignored {counted(retained, 'retained message')}, whose age is unknown."
        if missed := self._counts["missed_ticks"]:
            yield (
                f"Missed {counted(missed, 'tick')}, whose readings went into the next. If that "
                "goes on, give a longer --tick."
            )
        yield from (f"During the run: {news}" for news in self._news)
