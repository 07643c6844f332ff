"""A row of the table: its figures, its ratio, and whether it meets its target."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

HEADER = (
    "| row | work | beside | figure | figure beside | ratio | target | verdict |\n"
    "|---|---|---|--:|--:|--:|---|---|"
)


class Failed(Exception):
    """A job failed or timed out, or two sides did not compute the same thing."""


class Unavailable(Exception):
    """A peer or an input cannot be had on this machine."""


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


@dataclass(frozen=True)
class Figure:
    """One value for each repeat."""

    values: Sequence[float]
    unit: str

    @property
    def median(self) -> float:
        return median(self.values)

    def over(self, other: "Figure") -> "Figure":
        """Repeat by repeat, so that a change in the machine's speed weighs on both sides."""
        return Figure([a / b for a, b in zip(self.values, other.values, strict=True)], "×")

    def with_unit(self, value: float) -> str:
        return f"{number(value)}{'' if self.unit == '×' else ' '}{self.unit}".strip()

    def __str__(self) -> str:
        low, high = number(min(self.values)), number(max(self.values))
        return f"{self.with_unit(self.median)} ({low} to {high})"


@dataclass(frozen=True, kw_only=True)
class Row:
    """The target is for the ratio or, with nothing beside the work, for its figure."""

    work: str
    figure: Figure
    beside: str = ""
    other: Figure | None = None
    at_most: float | None = None
    at_least: float | None = None
    """With another side: how many times faster the work must be."""

    @property
    def ratio(self) -> Figure | None:
        if self.other is None:
            return None
        return self.other.over(self.figure) if self.at_least else self.figure.over(self.other)

    @property
    def met(self) -> bool:
        value = (self.ratio or self.figure).median
        return value >= self.at_least if self.at_least else value <= (self.at_most or 0)

    @property
    def target(self) -> str:
        with_unit = (self.ratio or self.figure).with_unit
        if self.at_least:
            return f"at least {with_unit(self.at_least)}{' faster' if self.other else ''}"
        return f"at most {with_unit(self.at_most or 0)}"

    def cells(self) -> list[object]:
        figures = [self.figure, self.other or "", self.ratio or ""]
        return [self.work, self.beside, *figures, self.target, "met" if self.met else "missed"]

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"ratio": self.ratio, "target": self.target, "met": self.met}


@dataclass(frozen=True)
class Listing:
    """Measurements without a target, as a small table of their own."""

    title: str
    columns: Sequence[str]
    lines: Sequence[Sequence[object]]

    def __str__(self) -> str:
        rule = "|" + "--:|" * len(self.columns)
        return "\n".join(["", self.title, "", line(self.columns), rule, *map(line, self.lines)])


def line(cells: Sequence[object]) -> str:
    texts = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
    return "| " + " | ".join(text.replace("|", "/") for text in texts) + " |"
