"""On lossy links, a neighbour's last message stands in for a lost one, for a while."""

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, copy, links, rows

from dm_mpi.agents.block import Block, Inbox
from dm_mpi.agents.fields import SCALAR, Fields, Shape

LINK_PATIENCE = 30
_LINK_PATIENCE = cython.declare(cython.double, LINK_PATIENCE)


def fields(message: dict[str, Shape]) -> dict[str, Shape]:
    """What a link keeps: a message, and for how many more iterations it counts."""
    return message | {"valid_for": SCALAR}


def remembered(block: Block) -> Inbox:
    """An inbox whose messages are those that the links keep."""
    kept: Fields = block.link_state
    return Inbox(kept, block.links.copy(), 0)


@cython.cclass
class Remember(CompiledStep):
    """Store what was heard, and list in `memory` the links whose message still counts."""

    alive: object
    every: Links
    heard: Links
    valid: Links
    messages: Rows
    kept: Rows
    valid_for: Rows
    width: cython.Py_ssize_t

    def __init__(self, block: Block, memory: Inbox, message: dict[str, Shape]) -> None:
        inbox, names = block.inboxes[0], list(message)
        self.alive, self.every = (block, memory), links(block.links)
        self.heard, self.valid = links(inbox.heard), links(memory.heard)
        self.messages, self.kept = rows(inbox.messages[names[0]]), rows(memory.messages[names[0]])
        self.valid_for = rows(memory.messages["valid_for"])
        self.width = sum([len(inbox.messages.columns[name]) for name in names])

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        heard, valid = self.heard, self.valid
        for k in range(first, last):
            for link in range(heard.start[k], heard.stop[k]):
                slot = heard.slot[link]
                copy(at(self.kept, slot), at(self.messages, heard.row[link]), self.width)
                at(self.valid_for, slot)[0] = _LINK_PATIENCE
            valid.stop[k] = valid.start[k]
            for slot in range(self.every.start[k], self.every.stop[k]):
                valid_for = at(self.valid_for, slot)
                if 0 < valid_for[0] <= _LINK_PATIENCE:
                    valid_for[0] -= 1
                    valid.row[valid.stop[k]] = slot
                    valid.stop[k] += 1
