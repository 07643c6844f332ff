"""Which columns hold the samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.header import Naming, naming_all
from dm_mpi.formats.tables.rows import column_finder
from dm_mpi.formats.text import listed, shown


@dataclass(frozen=True)
class Columns:
    """The user's names for the columns. The intercept is the last coordinate."""

    target: str
    regressors: tuple[str, ...] = ()
    intercept: bool = False
    agent: str | None = None
    time: str | None = None

    @property
    def width(self) -> int:
        """The numbers in a sample: d and u."""
        return 1 + len(self.regressors) + self.intercept

    def wanted(self, with_agent: bool) -> list[tuple[str, str]]:
        """Each column's flag and name: the numbers, then the agent, then the time."""
        if not self.target.strip():
            raise InputError("Recorded data needs --target, the column that the agents model.")
        if self.width == 1:
            raise InputError("Recorded data needs --regressors, or --intercept for a level alone.")
        wanted = [("--target", self.target), *(("--regressors", name) for name in self.regressors)]
        if with_agent:
            wanted.append(("--agent-column", self.agent or "agent"))
        if self.time is not None:
            wanted.append(("--time-column", self.time))
        return wanted

    def naming(self, with_agent: bool) -> Naming:
        return naming_all(*(name for _, name in self.wanted(with_agent)))

    def locate(
        self, names: Sequence[str], where: str, with_agent: bool
    ) -> tuple[list[int], list[int], int | None]:
        """The places among `names` of the numbers, the agent and the time, for `read`."""
        find, found = column_finder(names, where), []
        for flag, name in self.wanted(with_agent):
            if (index := find(name)) is None:
                present = [cell for cell in names if cell]
                cause = f"there is no column {shown(name)} for {flag}."
                if flag == "--agent-column" and self.agent is None:
                    cause = "give --agent-column, the column that says whose sample a row is."
                elif close := get_close_matches(name, [cell[:100] for cell in present[:1000]], 1):
                    cause += f" Did you mean {shown(close[0])}?"
                raise InputError(f"{where}: {cause} The columns are {listed(present, 30)}.")
            found.append(index)
        time = found.pop() if self.time is not None else None
        agent = [found.pop()] if with_agent else []
        return found, agent, time
