"""--link-noise: each link adds its own white Gaussian noise to the estimates that cross it."""

import math
from collections.abc import Iterator

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import bits, stream
from cython.cimports.dm_mpi.agents.kernel import Links, Rows, at, ints, links, rows, words
from cython.cimports.dm_mpi.world.gaussian import Ziggurat, gaussian, ziggurat

from dm_mpi.agents.block import Step
from dm_mpi.agents.plugin import FROM_FLAG, FinalState
from dm_mpi.world.channel.base import Channel, Effect

_NOISE = cython.declare(cython.int, 16)  # the purpose of its draws, and 17 in the second exchange
_layers = cython.declare(Ziggurat, ziggurat())


class LinkNoise(Effect):
    link_noise: float | None = FROM_FLAG
    alters_messages = True

    def is_in_use(self) -> bool:
        return bool(self.link_noise)

    def on_arrival(self, channel: Channel, exchange: int) -> list[Step]:
        return [_AddNoise(channel, exchange, self.link_noise or 0)]

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        length = (self.link_noise or 0) * math.sqrt(self.settings.dim)
        if not self.settings.surveys and 4 * length > math.sqrt(self.settings.beta):
            yield (
                f"A link moves an estimate by about {length:.3g}, so agents that agree can seem "
                f"not to. Lower --link-noise, or raise --resolution to {4 * length:.3g} or more."
            )


@cython.cclass
class _AddNoise(CompiledStep):
    alive: object
    heard: Links
    messages: Rows
    keys: cython.p_ulonglong
    agents: cython.p_int
    columns: cython.p_int
    vectors: cython.Py_ssize_t
    dim: cython.Py_ssize_t
    first_coordinate: cython.Py_ssize_t
    purpose: cython.int
    deviation: cython.double

    def __init__(self, channel: Channel, exchange: int, deviation: float) -> None:
        block, columns = channel.block, channel.estimate_columns(exchange)
        inbox, self.alive = block.inboxes[exchange], (block, columns)
        self.heard, self.messages = links(inbox.heard), rows(inbox.messages.array)
        self.keys, self.agents = words(block.keys), ints(block.agents)
        self.columns, self.vectors = ints(columns), len(columns)
        self.dim, self.first_coordinate = block.dim, block.coordinates.start
        self.purpose, self.deviation = _NOISE + exchange, deviation

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        layers = cython.address(_layers)
        for k in range(first, last):
            source = stream(self.keys[k], i, self.purpose)
            for link in range(self.heard.start[k], self.heard.stop[k]):
                row = self.heard.row[link]
                of_link = bits(source, self.agents[row])
                for j in range(0 if row == k else self.vectors):
                    vector, of_vector = at(self.messages, row) + self.columns[j], bits(of_link, j)
                    for m in range(self.dim):
                        draw = gaussian(layers, of_vector, self.first_coordinate + m)
                        vector[m] += self.deviation * draw
