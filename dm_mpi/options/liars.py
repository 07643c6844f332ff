"""Agents that lie."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dm_mpi.attacks import ATTACKS
from dm_mpi.options.option import Group, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


@group
class LiarOptions(Group):
    _title = "liars"

    # fmt: off
    liars: int | None = option(None, "int", "N",
        "so many agents lie, picked at random", least=0, replaces=("liar",))
    liar: Sequence[str | int] = option((), "names", "ID",
        "this agent lies; repeatable", replaces=("liars",))
    attack: str | type | None = option(None, "rule", "NAME",
        f"how: {', '.join(ATTACKS)}, or FILE.py:Class (default: stubborn)", choices=tuple(ATTACKS))
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.liars is not None and s.liar:
            yield "--liars picks agents at random, and --liar names them. Give only one of the two."
        if s.attack is not None and s.liars is None and not s.liar:
            yield "--attack needs agents to make it. Add --liars N or --liar ID."
        if (s.liars or s.liar) and s.ranks_per_agent > 1:
            yield "Liars need whole messages, which --ranks-per-agent slices. Leave it out."
