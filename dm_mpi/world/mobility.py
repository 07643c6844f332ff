"""--mobile: agents move by their own law, and the radio links those that are near."""

import numpy as np

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR
from dm_mpi.agents.plugin import FROM_FLAG, Phase, Steps
from dm_mpi.agents.senses import IN_RANGE
from dm_mpi.agents.steps import motion
from dm_mpi.arrays import Arrays, Ints
from dm_mpi.world import swarm
from dm_mpi.world.channel.base import Channel, Effect
from dm_mpi.world.channel.range import Link, Reach
from dm_mpi.world.channel.shortlist import Renew, Shortlist


class Mobility(Effect):
    mobile: bool = FROM_FLAG
    needs_the_present = True  # range depends on where agents are, however late their messages

    def is_in_use(self) -> bool:
        return self.mobile

    def declare_fields(self) -> Layout:
        # The radio's part: each agent's reach in the first exchange, its new place in the second.
        sends = (("reach", *motion.KEEPS), ("position",))
        keeps = {"reach": SCALAR} | motion.KEEPS | {IN_RANGE: SCALAR}
        return Layout(keeps, sends=sends, reports=("position",))

    def steps_in(self, channel: Channel) -> Steps:
        block, candidates = channel.block, channel.links.copy()
        in_range = np.ones(len(candidates.row), np.uint8)
        link, reach = Link(channel, candidates, in_range), Reach(channel, candidates)
        all_pairs = len(candidates.row) == block.size**2 and len(block.agents) == block.size
        if not all_pairs or block.tile < block.size:  # a shortlist must see all agents at once
            return {Phase.RECEIVE: [link], Phase.RECEIVE_AGAIN: [reach]}
        shortlist = Shortlist(channel.links, candidates, in_range)
        before, after = (inbox.messages for inbox in block.inboxes)
        return {
            Phase.RECEIVE: [Renew(shortlist, before["position"], before["reach"], None), link],
            Phase.RECEIVE_AGAIN: [
                reach,
                Renew(shortlist, after["position"], block.state["reach"], reach),
            ],
        }

    def steps_on(self, block: Block) -> Steps:
        return {Phase.DECIDE: [motion.Move(block)]}

    def replay_entries(self, frames: Arrays, place_of: Ints) -> Arrays:
        track = frames["position"]
        by_frame = [swarm.radio_links(places) for places in track]
        numbers = np.repeat(np.arange(len(track), dtype=np.int32), list(map(len, by_frame)))
        return {"track": track, "track_edges": np.column_stack([numbers, np.concatenate(by_frame)])}
