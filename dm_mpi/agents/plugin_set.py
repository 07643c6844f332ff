"""The plugins of one run, and their fields put together."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from dm_mpi.agents import speech
from dm_mpi.agents.block import Layout
from dm_mpi.agents.declarations import name_in_use
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape
from dm_mpi.agents.filters.base import Filter
from dm_mpi.agents.plugin import Plugin
from dm_mpi.agents.rules.base import Rule
from dm_mpi.errors import InputError

_COMMON: dict[str, Shape] = {"psi": VECTOR, "w": VECTOR, "phi": VECTOR, "agreement": SCALAR}


class PluginSet:
    def __init__(self, adaptive_filter: Filter, rule: Rule, others: Sequence[Plugin]) -> None:
        self.filter, self.rule, self._others = adaptive_filter, rule, others
        for plugin in self:
            plugin.check_settings()
        for plugin in others:
            plugin.join_with(adaptive_filter, rule)
        asked = rule.filter_adaptation()
        adaptive_filter.adaptation = asked._replace(starts_from_zero=rule.starts_from_zero)
        self.layout = _combined([plugin.declare_fields() for plugin in self], type(rule).__name__)
        for plugin in others:
            self.layout = plugin.completed_layout(self.layout)

    def __iter__(self) -> Iterator[Plugin]:
        return iter((self.filter, self.rule, *self._others))


def _combined(layouts: list[Layout], title: str) -> Layout:
    """`title` is that of the rule, the one plugin whose mistakes a user can mend."""
    keeps, per_link = dict(_COMMON), dict[str, Shape]()
    for layout in layouts:
        if clashes := keeps.keys() & layout.keeps or per_link.keys() & layout.keeps_per_link:
            raise name_in_use(title, min(clashes))
        keeps |= layout.keeps
        per_link |= layout.keeps_per_link
    sends = tuple(
        tuple(dict.fromkeys(name for names in exchange for name in names or ()))
        for exchange in zip_longest(*(layout.sends for layout in layouts))
    )
    if unknown := [name for names in sends for name in names if name not in keeps]:
        raise InputError(f"{title} sends {unknown[0]!r} without keeping it. Add it to `keeps`.")
    reports = (*_COMMON, *(name for layout in layouts for name in layout.reports))
    if may_be_silent := any(layout.may_be_silent for layout in layouts):
        keeps |= dict.fromkeys((speech.ADDRESSEE, speech.LENGTH, speech.BITS_SENT), SCALAR)
        sends = tuple((*names, speech.ADDRESSEE) for names in sends)
        reports += (speech.BITS_SENT,)
    scratch = max(layout.scratch for layout in layouts)
    exact = [name for layout in layouts for name in layout.exact]
    return Layout(keeps, per_link, sends, reports, scratch, may_be_silent, exact)
