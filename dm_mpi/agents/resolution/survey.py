"""Up the plurality rule's tree go a sample of the agents' ψ, and their regressors' moments.

From them the root chooses the resolution and the metric. Agents take the newest choice that any
neighbour has. Like the census, the survey is made anew in every iteration.
"""

from collections.abc import Iterator
from typing import Any

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    copy,
    dot,
    doubles,
    ints,
    links,
    rows,
    words,
    work,
)
from cython.cimports.dm_mpi.agents.resolution.choice import Choice
from cython.cimports.dm_mpi.agents.resolution.moments import pool, write_metric
from cython.cimports.dm_mpi.agents.resolution.ruler import (
    Ruler,
    metric_of,
    ruler,
)

from dm_mpi.agents.block import Block, Layout, Settings
from dm_mpi.agents.fields import SCALAR, Shape
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Plugin, Steps
from dm_mpi.agents.resolution.agreement import AgreementByRuler
from dm_mpi.agents.rules.base import Rule
from dm_mpi.agents.rules.plurality.memory import LINK_PATIENCE
from dm_mpi.agents.rules.plurality.rule import Plurality
from dm_mpi.errors import InputError

_LINK_PATIENCE = cython.declare(cython.double, LINK_PATIENCE)
_CHOOSE_EVERY = cython.declare(cython.int, 5)
# A survey starts with whom it is for, its sender's depth, and the rows of the sample in use.
_TO = cython.declare(cython.Py_ssize_t, 0)
_DEPTH = cython.declare(cython.Py_ssize_t, 1)
_USED = cython.declare(cython.Py_ssize_t, 2)
_MOMENTS = cython.declare(cython.Py_ssize_t, 3)


def sample_rows(settings: Settings) -> int:
    """A row is an agent's random key, its noise and its ψ. Those with the least keys go up."""
    return 0 if not settings.auto_resolution else 128 if settings.dim <= 3 else 64


def _sample_at(settings: Settings) -> int:
    return int(_MOMENTS) + settings.prediction_distance * (1 + settings.dim + settings.dim**2)


def _width(settings: Settings) -> int:
    return _sample_at(settings) + sample_rows(settings) * (2 + settings.dim)


class Survey(Plugin):
    against: str | None = FROM_FLAG

    def is_in_use(self) -> bool:
        return self.settings.surveys

    def join_with(self, adaptive_filter: Filter, rule: Rule) -> None:
        self._is_needed = not rule.chooses_ruler
        if self._is_needed and not isinstance(rule, Plurality):
            flag, cure = "--distance prediction", "--distance coefficients"
            if self.settings.auto_resolution:
                flag, cure = "--resolution auto", "a number for --resolution"
            raise InputError(
                f"{flag} needs --rule plurality, whose tree carries what the agents must pool. "
                f"{type(rule).__name__} has no tree. Use that rule, or give {cure}."
            )

    def declare_fields(self) -> Layout:
        settings, survey = self.settings, (_width(self.settings),)
        keeps: dict[str, Shape] = {"chosen_at": SCALAR}
        if settings.prediction_distance:
            keeps["metric"] = (settings.dim + 1, "M")
        if not self._is_needed:
            return Layout(keeps, reports=tuple(keeps))
        keeps = {"survey": survey} | keeps
        per_link = {"last_survey": survey, "survey_valid_for": SCALAR} if settings.lossy else {}
        sends = [*keeps, *["resolution"] * settings.auto_resolution]
        return Layout(keeps, per_link, [sends], sends[1:], scratch=survey[0], exact=("metric",))

    def steps_on(self, block: Block) -> Steps:
        if not self._is_needed:
            return {}
        gather = _Gather(block, self.against == "neighbors")
        return {Phase.DECIDE: [gather, _Adopt(block), AgreementByRuler(block)]}

    def summary_entries(self, final: FinalState) -> dict[str, Any]:
        return {"distance": "prediction"} if self.settings.prediction_distance else {}

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        if final.has_data.any() and (late := (final.fields["chosen_at"][final.judged] == 0).sum()):
            what = "resolution" if self.settings.auto_resolution else "measure of distance"
            yield f"The run ended before {late:,} agents had the network's {what}. Run it longer."


@cython.final
@cython.cclass
class _Gather(CompiledStep):
    block: object
    choice: Choice
    agents: cython.p_int
    keys: cython.p_ulonglong
    every: Links
    heard: Links
    theirs: Rows
    kept: Rows
    valid_for: Rows
    slowness: Rows
    survey: Rows
    parent: Rows
    root: Rows
    depth: Rows
    whole: Rows
    count: Rows
    psi: Rows
    noise: Rows
    moments: Rows
    chosen_at: Rows
    ruler: Ruler
    merged: cython.p_double
    dim: cython.Py_ssize_t
    most: cython.Py_ssize_t
    sample_at: cython.Py_ssize_t
    predicts: cython.bint
    lossy: cython.bint

    def __init__(self, block: Block, most_are_sound: bool) -> None:
        state, settings, inbox = block.state, block.settings, block.inboxes[0]
        self.block, self.agents, self.keys = block, ints(block.agents), words(block.keys)
        self.every, self.heard = links(block.links), links(inbox.heard)
        self.theirs, self.survey = rows(inbox.messages["survey"]), rows(state["survey"])
        self.parent, self.root = rows(state["parent"]), rows(state["root"])
        self.depth, self.whole = rows(state["depth"]), rows(state["whole"])
        self.count, self.psi = rows(state["samples"]), rows(state["psi"])
        self.noise, self.chosen_at = rows(state["noise"]), rows(state["chosen_at"])
        self.ruler, self.merged, self.dim = ruler(block), doubles(block.scratch[1]), block.dim
        self.most, self.sample_at = sample_rows(settings), _sample_at(settings)
        self.predicts, self.lossy = settings.prediction_distance, settings.lossy
        if self.predicts:
            self.moments = rows(state["moments"])
        if self.lossy:
            self.kept = rows(block.link_state["last_survey"])
            self.valid_for = rows(block.link_state["survey_valid_for"])
            self.slowness = rows(state["slowness"])
        self.choice = Choice(self.most + 1, self.dim + self.predicts, self.dim, most_are_sound)

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            mine = at(self.survey, k)
            self._start(k, mine)
            if self.lossy:
                self._add_remembered(k, mine)
            else:
                for link in range(self.heard.start[k], self.heard.stop[k]):
                    theirs = at(self.theirs, self.heard.row[link])
                    if self._is_child(k, theirs):
                        self._add(mine, theirs)
            is_root: cython.bint = at(self.root, k)[0] == self.agents[k]
            if is_root and at(self.whole, k)[0] != 0 and i % _CHOOSE_EVERY == 0:
                self._choose(i, k, mine)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _start(self, k: cython.int, mine: cython.p_double) -> cython.void:
        has_data: cython.bint = at(self.count, k)[0] > 0
        mine[_TO], mine[_DEPTH] = at(self.parent, k)[0], at(self.depth, k)[0]
        mine[_USED] = has_data and self.most > 0
        if self.predicts:
            copy(mine + _MOMENTS, at(self.moments, k), self.sample_at - _MOMENTS)
            mine[_MOMENTS] = has_data
        if mine[_USED]:
            row = mine + self.sample_at
            row[0], row[1] = self.keys[k] >> 11, at(self.noise, k)[0]
            copy(row + 2, at(self.psi, k), self.dim)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _is_child(self, k: cython.int, theirs: cython.p_double) -> cython.bint:
        named: cython.bint = theirs[_TO] == self.agents[k] and 0 <= theirs[_USED] <= self.most
        return named and theirs[_DEPTH] == at(self.depth, k)[0] + 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_remembered(self, k: cython.int, mine: cython.p_double) -> cython.void:
        """A child's last survey stands in for lost ones, as its last table does."""
        for link in range(self.heard.start[k], self.heard.stop[k]):
            theirs, slot = at(self.theirs, self.heard.row[link]), self.heard.slot[link]
            at(self.valid_for, slot)[0] = 0
            if self._is_child(k, theirs):
                used = cython.cast(cython.Py_ssize_t, theirs[_USED])
                copy(at(self.kept, slot), theirs, self.sample_at + used * (2 + self.dim))
                at(self.valid_for, slot)[0] = _LINK_PATIENCE * max(1.0, at(self.slowness, k)[0])
        for slot in range(self.every.start[k], self.every.stop[k]):
            if at(self.valid_for, slot)[0] > 0 and self._is_child(k, at(self.kept, slot)):
                self._add(mine, at(self.kept, slot))
            at(self.valid_for, slot)[0] = max(0.0, at(self.valid_for, slot)[0] - 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(self, mine: cython.p_double, theirs: cython.p_double) -> cython.void:
        if self.predicts and theirs[_MOMENTS] > 0:
            mean = theirs + _MOMENTS + 1
            pool(mine + _MOMENTS, theirs[_MOMENTS], mean, mean + self.dim, self.dim)
        width, a, b = 2 + self.dim, mine + self.sample_at, theirs + self.sample_at
        a_end = a + width * cython.cast(cython.Py_ssize_t, mine[_USED])
        b_end = b + width * cython.cast(cython.Py_ssize_t, theirs[_USED])
        used: cython.Py_ssize_t = 0
        while used < self.most and (a < a_end or b < b_end):
            from_a: cython.bint = b == b_end or (a < a_end and a[0] <= b[0])
            row = a if from_a else b
            a, b = a + width * from_a, b + width * (not from_a)
            if used == 0 or row[0] != self.merged[(used - 1) * width]:  # as the tree changes
                copy(self.merged + used * width, row, width)
                used += 1
        copy(mine + self.sample_at, self.merged, used * width)
        mine[_USED] = used

    @cython.cfunc
    @cython.exceptval(check=False)
    def _choose(self, i: cython.int, k: cython.int, mine: cython.p_double) -> cython.void:
        metric, choice, dim = metric_of(self.ruler, k), self.choice, self.dim
        used = cython.cast(cython.Py_ssize_t, mine[_USED])
        if self.predicts and mine[_MOMENTS] > 0:
            write_metric(metric, mine + _MOMENTS, dim)
            at(self.chosen_at, k)[0] = i
        if used:
            for number in range(used):
                row = mine + self.sample_at + number * (2 + dim)
                choice.noise[number], point = row[1], choice.points + number * choice.width
                for m in range(choice.width):
                    point[m] = dot(metric + m * dim, row + 2, dim) if self.predicts else row[2 + m]
            at(self.ruler.resolution, k)[0] = choice.resolution(used)
            at(self.chosen_at, k)[0] = i


@cython.final
@cython.cclass
class _Adopt(CompiledStep):
    """Take the newest choice heard of."""

    block: object
    work: Work
    heard: Links
    ruler: Ruler
    chosen_at: Rows
    their_chosen_at: Rows
    their_resolution: Rows
    their_metric: Rows

    def __init__(self, block: Block) -> None:
        state, theirs = block.state, block.inboxes[0].messages
        self.block, self.work, self.ruler = block, work(block), ruler(block)
        self.heard = links(block.inboxes[0].heard)
        self.chosen_at, self.their_chosen_at = rows(state["chosen_at"]), rows(theirs["chosen_at"])
        if block.settings.auto_resolution:
            self.their_resolution = rows(theirs["resolution"])
        if block.settings.prediction_distance:
            self.their_metric = rows(theirs["metric"])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        dim = self.work.dim
        for k in range(first, last):
            start, stop, newest = self.heard.start[k], self.heard.stop[k], -1
            chosen_at, metric = at(self.chosen_at, k), metric_of(self.ruler, k)
            for link in range(start, stop):
                row = self.heard.row[link]
                if chosen_at[0] < at(self.their_chosen_at, row)[0] <= i:
                    chosen_at[0], newest = at(self.their_chosen_at, row)[0], row
            if newest >= 0 and self.ruler.resolution.data != cython.NULL:
                at(self.ruler.resolution, k)[0] = at(self.their_resolution, newest)[0]
            if newest >= 0 and metric != cython.NULL:
                copy(metric, at(self.their_metric, newest), (dim + 1) * dim)
