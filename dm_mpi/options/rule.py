"""Which rule decides."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dm_mpi.agents.rules import RULES
from dm_mpi.options.option import Group, assignment, group, option

if TYPE_CHECKING:
    from dm_mpi.agents.rules.base import Rule
    from dm_mpi.scenario import Scenario


@group
class RuleOptions(Group):
    _title = "rule"

    # fmt: off
    rule: str | type | Rule = option("majority", "rule", "RULE",
        f"{', '.join(RULES)}, or module:Class; majority and anchor are the paper's Algorithms "
        "1 and 2", choices=tuple(RULES))
    anchor: str | int | None = option(None, "name", "ID",
        "the agent that --rule anchor follows")
    until_settled: bool = option(False, "switch", "",
        "with plurality: stop once the decision has held")
    thrifty: bool = option(False, "switch", "",
        "with plurality: speak only when there is news, and to whom it concerns")
    table_rows: int = option(12, "int", "K",
        "with plurality: the groups that a message can tell apart", least=2, most=1000)
    set: Sequence[str] | Mapping[str, Any] = option((), "repeated", "NAME=VALUE",
        "a parameter of the rule, the filter or a channel effect; repeatable", check=assignment)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if not isinstance(s.rule, str):
            return
        if s.rule == "anchor" and s.anchor is None:
            yield "--rule anchor needs --anchor ID, the agent to follow."
        if s.rule in RULES and s.rule != "anchor" and s.anchor is not None:
            yield f"--anchor has no meaning for --rule {s.rule}. Add --rule anchor."
        if s.rule in RULES and s.rule != "plurality" and s.until_settled:
            yield "--until-settled needs --rule plurality: under it, agents know when to stop."
