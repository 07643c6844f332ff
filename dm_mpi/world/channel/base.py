"""The channel, and the interface of its effects."""

from collections.abc import Sequence

import numpy as np

from dm_mpi.agents import declarations
from dm_mpi.agents.block import Block, Neighbourhoods, Step
from dm_mpi.agents.fields import Fields
from dm_mpi.agents.plugin import RECEIVING, Plugin, Steps
from dm_mpi.agents.plugin_set import PluginSet
from dm_mpi.agents.speech import ADDRESSEE, field_bits
from dm_mpi.arrays import Ints
from dm_mpi.world.truth import TrueModels


class Effect(Plugin):
    """An agent's own state and its own message never pass through an effect."""

    loses_messages = False
    """Whether, under it, a silent neighbour may still be there."""
    alters_messages = False
    """Whether it needs `Channel.outgoing` apart from the inbox, and a row there for each link."""
    needs_the_present = False
    """Whether it reads neighbours' messages as they were just posted, by `Channel.links`."""

    def on_departure(self, channel: "Channel", exchange: int) -> Sequence[Step]:
        """Steps that act on `channel.outgoing`, alike for all who will hear it."""
        return ()

    def on_arrival(self, channel: "Channel", exchange: int) -> Sequence[Step]:
        """Steps that rewrite the rows of an agent's links, or a subclass of `Drop`."""
        return ()

    def steps_in(self, channel: "Channel") -> Steps:
        exchanges = range(len(channel.block.inboxes))
        return {RECEIVING[number]: self.on_arrival(channel, number) for number in exchanges}


def effects_among(plugins: PluginSet) -> list[Effect]:
    return [plugin for plugin in plugins if isinstance(plugin, Effect)]


def carried(plugins: PluginSet) -> list[list[str]]:
    """By exchange, the fields that a radio carries. The world and the observer add others."""
    added = {"w", ADDRESSEE}.union(*(e.declare_fields().keeps for e in effects_among(plugins)))
    declared = [*declarations.sent(type(plugins.rule)), ()]
    return [
        [name for name in names if name in own or name not in added]
        for names, own in zip(plugins.layout.sends, declared, strict=False)
    ]


def message_bits(plugins: PluginSet) -> list[int]:
    """By exchange, the length of one whole message on a radio."""
    layout, settings = plugins.layout, plugins.rule.settings
    return [
        sum(field_bits(layout.keeps[name], settings, name in layout.exact) for name in names)
        for names in carried(plugins)
    ]


def message_rows(plugins: PluginSet, agents: Ints, offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """For a `Block`: the sender of each row of messages, and the row that each link reads."""
    if not any(effect.alters_messages for effect in effects_among(plugins)):
        return agents, rows
    receivers = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    link_rows = np.arange(len(agents), len(agents) + len(rows), dtype=np.int32)
    return np.concatenate([agents, agents[rows]]), np.where(rows == receivers, rows, link_rows)


class Channel:
    """What the world knows of one block's links. Agents never see it.

    `rows` and `fails_at` are of own agents and ghosts, without the rows that `message_rows` adds.
    """

    def __init__(
        self,
        block: Block,
        plugins: PluginSet,
        rows: Ints,
        fails_at: Ints,
        liars: Ints,
        truth: TrueModels | None,
    ) -> None:
        self.liars, self.truth = liars, truth
        self.block, self.effects, every = block, effects_among(plugins), block.links
        self.links = Neighbourhoods(every.start, every.stop, rows, every.slot)
        """With each sender's own or ghost row."""
        self.alters = any(effect.alters_messages for effect in self.effects)
        self.first_link_row = len(fails_at)
        """If it `alters`, what arrives over a link lies in this row plus the link's slot."""
        self.fails_at = np.concatenate([fails_at, fails_at[rows]]) if self.alters else fails_at
        """By row: the first iteration in which that agent is silent."""
        self.audience: Ints = every.stop - every.start - 1
        """By own agent: the neighbours that it can send to."""
        self.outgoing = [
            Fields(block.size, inbox.messages.shapes, block.dim) if self.alters else inbox.messages
            for inbox in block.inboxes
        ]
        """By exchange. Row k is the message that leaves own agent k."""
        self.carried, self.message_bits = carried(plugins), message_bits(plugins)
        keeps, exact = plugins.layout.keeps, plugins.layout.exact
        self.estimates = [
            [name for name in names if "M" in keeps[name] and name not in exact]
            for names in self.carried
        ]

    def estimate_columns(self, exchange: int) -> Ints:
        """Where each vector of M coordinates starts in a message."""
        columns, dim = self.outgoing[exchange].columns, self.block.dim
        starts = [start for name in self.estimates[exchange] for start in columns[name][::dim]]
        return np.array(starts, np.int32)
