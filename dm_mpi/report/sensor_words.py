"""The verdict for the owner of a fleet of sensors: in names, dates and the reading's unit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from dm_mpi.formats.text import counted
from dm_mpi.report.time_axis import TimeAxis
from dm_mpi.report.wording import digits_needed, shortened

Entry = Mapping[str, Any]

_LISTED, _IN_A_SENTENCE = 20, 4
_TITLE_LENGTH = 60
_FEWEST_FOR_A_SWING, _FEWEST_FOR_A_TURN = 10, 64


def speaks_of_sensors(summary: Entry) -> bool:
    readings = summary.get("readings") or {}
    wanted = readings.get("against_neighbors") or readings.get("distance_in_unit")
    return bool(wanted and not summary.get("trials"))


def runner_up_is_tail(summary: Entry) -> bool:
    """Whether the dissenters beyond a gap are too few to make up the runner-up."""
    if not (summary.get("readings") or {}).get("continuum"):
        return False
    tail = sum(finding["in_tail"] for finding in summary.get("findings") or ())
    return bool(len(summary["dissenters"]) - tail < _runner_up(summary))


def _runner_up(summary: Entry) -> int:
    return int((summary.get("counts") or {}).get("runner_up", 0))


def rounded(value: float, digits: int = 2) -> str:
    """With `digits` that count, but every digit before the point, and seldom an exponent."""
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    size = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(0, digits - 1 - size)}f}"


def _known(entry: Entry, key: str) -> float:
    return math.nan if entry.get(key) is None else float(entry[key])


class SensorWords:
    def __init__(self, summary: Entry) -> None:
        self._summary, self._readings = summary, summary["readings"]
        self.axis = TimeAxis(self._readings)
        self.findings: list[Entry] = summary.get("findings") or []
        self.silent: list[Entry] = summary.get("silent") or []
        self.has_verdict = bool(summary["agreed"] or self._readings["judged"])
        """A network in parts has one once each part has agreed."""
        self.unit = f" {shortened(self._readings['unit'])}".rstrip()
        self.distance_unit = self.unit if self._readings["distance_in_unit"] else ""
        self._by_neighbours = self._readings["against_neighbors"]
        self.reference = "its neighbours" if self._by_neighbours else "a typical sensor"
        if summary.get("baseline"):
            self.reference = "its neighbours and its baseline predict"

    def lines(self) -> Iterator[str]:
        yield self.headline()
        for finding in self.findings[:_LISTED]:
            yield f"  {self.title(finding)} {self.how(finding)} since {self.since(finding)}."
        if (more := len(self._summary["dissenters"]) - _LISTED) > 0:
            yield f"  and {more:,} more, which dissent.csv has."
        for entry in self.silent[:_LISTED]:
            yield f"{self.title(entry)} has given no reading since {self.since(entry)}."
        if len(self.silent) > _LISTED:
            yield "More sensors have fallen silent; summary.json lists them."
        yield from self.context()

    def headline(self) -> str:
        count, size = len(self._summary["dissenters"]), self._summary["agents"]
        judged, own = self._readings["judged"], "its" if count < 2 else "their"
        if not self.has_verdict:
            return f"The {counted(size, 'sensor')} did not agree on what is typical."
        if not judged:
            return f"None of the {counted(size, 'sensor')} could be judged."
        verb = "differs" if count < 2 else "differ"
        what = f"{verb} from {own} neighbours" if self._by_neighbours else f"{verb} from the rest"
        if self._summary.get("baseline"):
            what = f"{'has' if count < 2 else 'have'} changed against {own} neighbours"
        some = f"{count:,} of" if count else "None of the"
        rest = f"; {size - judged:,} more could not be judged" if size > judged else ""
        return f"{some} {counted(judged, 'sensor')} {what}{rest}."

    def title(self, entry: Entry) -> str:
        return shortened(entry["title"], _TITLE_LENGTH)

    def since(self, entry: Entry) -> str:
        when = self.axis.words(entry["since"], entry.get("since_time"))
        if entry.get("from_start"):
            return f"{when} or earlier"
        return f"{when}, and at times before" if entry.get("spells", 1) > 1 else when

    def how(self, finding: Entry) -> str:
        """What a sensor's readings have done since it began to dissent."""
        excess, swing, spread = (_known(finding, key) for key in ("excess", "swing", "spread"))
        if (stuck := finding.get("stuck")) and spread > 0:
            value = f"{stuck['at']:.7g}{self.unit}"
            return f"is stuck at {value} from {self.since(stuck)} on, and stands out"
        off, samples = f"{self.distance(finding['distance'])} off", finding["samples"]
        if math.isnan(excess) or samples < 3:
            return f"is {off}"
        # A prediction from an intercept alone has no swings to compare with.
        varies = spread > 0 and self._summary.get("coordinates") != ["intercept"]
        sway = abs(swing - 1) * spread if varies and samples >= _FEWEST_FOR_A_SWING else 0
        in_unit, told = self._readings["distance_in_unit"], math.hypot(excess, sway)
        if in_unit and told < max(self._limit() / 2, finding["distance"] / 4):
            return f"is {off} with no steady pattern (a few wild readings? try --loss huber)"
        level = f"reads {rounded(abs(excess))}{self.unit} {'higher' if excess > 0 else 'lower'}"
        in_all = ""
        if in_unit and (abs(excess) < self._limit() or told < finding["distance"] / 1.5):
            in_all = f" ({off} by now)"
        if abs(excess) < sway / 2:
            return self._swings(swing)
        if sway > abs(excess) / 2 or (in_unit and sway > max(self._limit(), abs(excess) / 4)):
            return f"{level} on average and {self._swings(swing)}{in_all}"
        mended = samples >= _FEWEST_FOR_A_TURN and _known(finding, "lately") < abs(excess) / 2
        return f"{level} than {self.reference}{' (but much less of late)' if mended else in_all}"

    def _limit(self) -> float:
        return float(self._summary["resolution"])

    def has_several_limits(self) -> bool:
        """Each part may choose its own, and the summary has the resolution of only one."""
        return sum(part["agents"] > 1 for part in self._summary.get("part_decisions") or ()) > 1

    def _swings(self, swing: float) -> str:
        followed = "its neighbours" if self._by_neighbours else self.reference
        if swing < -0.15:
            return f"moves the opposite way to {followed}"
        if swing < 0.15:
            return f"hardly moves with {followed}"
        if swing >= 1.5:
            return f"swings {rounded(swing)} times as wide as {self.reference}"
        percent = f"{100 * abs(swing - 1):.{0 if abs(swing - 1) >= 0.02 else 1}f}%"
        return f"swings {percent} {'wider' if swing > 1 else 'less'} than {self.reference}"

    def distance(self, value: float) -> str:
        return rounded(value) + self.distance_unit

    def context(self) -> Iterator[str]:
        """What a typical sensor does, and how the others stand to it."""
        yield from self._typical()
        yield from self.continuum()
        runner_up = _runner_up(self._summary)
        many = max(3, self._readings["judged"] / 10) <= runner_up <= len(self.findings)
        if many and not runner_up_is_tail(self._summary):
            yield f"About {runner_up:,} of those named are alike, and may share a cause."
        if recovered := self._summary.get("recovered"):
            yield f"Differed for a while, earlier on: {self._listed(recovered)}."
        yield self.scope()

    def _typical(self) -> Iterator[str]:
        usual, model = self._readings.get("median_distance"), self._summary.get("decision")
        if usual is None or model is None or None in list(model):
            return
        names = self._summary.get("coordinates") or [f"u{m + 1}" for m in range(len(model))]
        if names in (["neighbors"], ["neighbors", "intercept"]) and abs(model[0] - 1) < 0.1:
            does = "follows its neighbours"
        else:
            terms = [self._term(*pair) for pair in zip(model[:8], names, strict=False)]
            does = "reads " + " + ".join(terms + ["…"] * (len(model) > 8)).replace("+ -", "− ")
        named = f"One that strays by over {self.distance(self._limit())} is named"
        if self.has_several_limits():
            named += ", but under --resolution auto each part of the network has a limit of its own"
        yield f"A typical sensor {does}, to within {self.distance(usual)}. {named}."

    def _term(self, value: float, name: str) -> str:
        if name == "intercept":
            return f"{value:.{digits_needed(value, self._limit())}g}"
        name = "its neighbours' median" if name == "neighbors" else shortened(name)
        return f"{value:.4g} × {name}"

    def continuum(self) -> Iterator[str]:
        if tail := [finding for finding in self.findings if finding["in_tail"]]:
            yield (
                "The sensors form a continuum, with no clear gap at that limit: "
                f"{self._listed(tail)} {'is' if len(tail) == 1 else 'are'} only its tail, and may "
                "well be sound."
            )
        elif self._readings["continuum"]:
            yield "The sensors form a continuum: they differ by degrees, and none stands apart."

    def _listed(self, entries: list[Entry]) -> str:
        *most, last = [self.title(entry) for entry in entries[: _IN_A_SENTENCE + 1]]
        if len(entries) > len(most) + 1:
            last = f"{len(entries) - len(most):,} more"
        return f"{', '.join(most)} and {last}" if most else last

    def scope(self) -> str:
        readings, axis = self._readings, self.axis
        what = shortened(readings["name"]) or "the readings"
        first = axis.words(1, readings.get("first_time"))
        last = axis.words(readings["length"], readings.get("last_time"))
        line = f"Checked {what} from {first} to {last}."
        if axis.clock == "utc" and not last.endswith("UTC"):
            line += " Days are in UTC."
        if self.findings and (memory := self._summary.get("memory")):
            line += (
                " A date is when the difference passed the limit, often up to "
                f"{axis.duration(min(memory, readings['length']))} after it began."
            )
        return line
