"""Which columns and rows of a table hold the samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from dm_mpi.errors import InputError
from dm_mpi.formats.readings.headings import names_a_time
from dm_mpi.formats.tables.header import Naming, naming_all
from dm_mpi.formats.tables.numerals import Notation
from dm_mpi.formats.tables.rows import column_finder
from dm_mpi.formats.tables.table import INDEX
from dm_mpi.formats.tables.times import duration
from dm_mpi.formats.text import Dialect, listed, shown


@dataclass(frozen=True)
class Columns:
    """What the user says of a table of readings. The intercept is the last coordinate."""

    target: str
    """Empty for a wide table, which has a column for each agent."""
    regressors: tuple[str, ...] = ()
    intercept: bool = False
    agent: str | None = None
    time: str | None = None
    """One name, or several with commas between."""
    missing: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    """Each is COLUMN=VALUE."""
    every: str | None = None
    alone: bool = False
    """Whether the target may come without regressors, because the agents make their own."""

    @property
    def width(self) -> int:
        """The numbers in a sample: d and u."""
        return 1 + len(self.regressors) + self.intercept

    @property
    def codes(self) -> list[float]:
        """The codes for a missing value that are numbers."""
        values = (Notation().read(code.replace(",", ".")) for code in self.missing)
        return [value for value in values if value is not None and not math.isnan(value)]

    @property
    def conditions(self) -> dict[str, list[str]]:
        """The values that --where allows in each column."""
        allowed: dict[str, list[str]] = {}
        for condition in self.where:
            name, equals, value = condition.partition("=")
            if not equals or not name.strip():
                raise InputError(f"--where {shown(condition)} must be COLUMN=VALUE.")
            allowed.setdefault(name.strip(), []).append(value.removeprefix("=").strip())
        return allowed

    def check(self, may_be_wide: bool = False) -> None:
        """Refuse what no table could satisfy."""
        if not self.target.strip() and not may_be_wide:
            raise InputError("Recorded data needs --target, the column that the agents model.")
        if self.width == 1 and not self.alone:
            raise InputError("Recorded data needs --regressors, or --intercept for a level alone.")
        if self.every is not None:
            duration(self.every, "--every")
            if self.time is None:
                raise InputError("--every averages over time. Give --time-column too.")

    def dialect(self, dialect: Dialect) -> Dialect:
        """With the codes for a missing value that are words."""
        words = (word.strip() for word in self.missing)
        return replace(dialect, missing=frozenset(w for w in words if Notation().read(w) is None))

    def naming(self, with_agent: bool) -> Naming:
        """By the user's names; or without a target, by the usual headings of times."""
        if not self.target:
            return names_a_time
        agent = [self.agent or "agent"] * with_agent
        times = self.time.split(",") if self.time else []
        return naming_all(self.target, *self.regressors, *agent, *times, *self.conditions)


class Finder:
    """Finds the user's columns among a header's `names`, or says which one is absent."""

    def __init__(self, names: Sequence[str], where: str) -> None:
        # pandas writes its index without a heading.
        self.names = (
            [INDEX, *names[1:]] if names[:1] == [""] and INDEX not in names else list(names)
        )
        self.find, self._where = column_finder(self.names, where), where

    def place(self, flag: str, name: str) -> int:
        if (index := self.find(name)) is None:
            cause = f"there is no column {shown(name)} for {flag}."
            if close := get_close_matches(name, [cell[:100] for cell in self.names[:1000]], 1):
                cause += f" Did you mean {shown(close[0])}?"
            raise self.refusal(cause)
        return index

    def numbers(self, columns: Columns) -> list[int]:
        return [self.place("--target", columns.target), *self.regressors(columns)]

    def regressors(self, columns: Columns) -> list[int]:
        return [self.place("--regressors", name) for name in columns.regressors]

    def agent(self, columns: Columns) -> int:
        if columns.agent is None and self.find("agent") is None:
            raise self.refusal("give --agent-column, the column that says whose sample a row is.")
        return self.place("--agent-column", columns.agent or "agent")

    def time(self, columns: Columns) -> list[int]:
        if columns.time is None:
            return []
        names = columns.time.split(",") if self.find(columns.time) is None else [columns.time]
        return [self.place("--time-column", name) for name in names]

    def refusal(self, cause: str) -> InputError:
        present = listed(filter(None, self.names), 30)
        return InputError(f"{self._where}: {cause} The columns are {present}.")
