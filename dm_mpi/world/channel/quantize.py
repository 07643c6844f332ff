"""--quantize: the sender rounds each estimate at random, so that it is right on average.

A vector goes as an exponent e, the least with every |coordinate| ≤ 2^e, and for each coordinate
one of 2^BITS evenly spaced levels from −2^e to 2^e. So no range need be agreed beforehand.
"""

import math
from collections.abc import Iterator

import cython
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.counter import bits, stream, uniform
from cython.cimports.dm_mpi.agents.kernel import (
    Rows,
    Work,
    at,
    ints,
    rows,
    sum_over_group,
    words,
    work,
)
from cython.cimports.libc.math import fabs, floor, frexp, ldexp

from dm_mpi.agents.block import Step
from dm_mpi.agents.plugin import FinalState
from dm_mpi.world.channel.base import Channel, Effect

_ROUNDING = cython.declare(cython.int, 18)  # the purpose of its draws; 19 in the second exchange
_LARGEST = cython.declare(cython.double, 1e300)


class Quantize(Effect):
    alters_messages = True

    def is_in_use(self) -> bool:
        return self.settings.quantize is not None

    def on_departure(self, channel: Channel, exchange: int) -> list[Step]:
        return [_Round(channel, exchange)]

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        settings, largest = self.settings, abs(final.fields["psi"][final.judged]).max(initial=0)
        if settings.surveys or not 0 < largest < _LARGEST:
            return
        span = 2 * math.sqrt(settings.dim) * 2.0 ** math.ceil(math.log2(largest))
        wanted = math.ceil(math.log2(1 + span / math.sqrt(settings.beta)))
        if wanted > (settings.quantize or 0):
            yield (
                "Rounding can move an estimate of this size by more than the resolution. Raise "
                f"--quantize to {wanted} or more, or raise --resolution."
            )


@cython.final
@cython.cclass
class _Round(CompiledStep):
    alive: object
    work: Work
    messages: Rows
    keys: cython.p_ulonglong
    columns: cython.p_int
    vectors: cython.Py_ssize_t
    first_coordinate: cython.Py_ssize_t
    purpose: cython.int
    steps: cython.double

    def __init__(self, channel: Channel, exchange: int) -> None:
        block, columns = channel.block, channel.estimate_columns(exchange)
        self.alive, self.work, self.keys = (channel, columns), work(block), words(block.keys)
        self.messages = rows(channel.outgoing[exchange].array)
        self.columns, self.vectors = ints(columns), len(columns)
        self.first_coordinate, self.purpose = block.coordinates.start, _ROUNDING + exchange
        self.steps = (1 << (block.settings.quantize or 0)) - 1

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        for k in range(first, last):
            source = stream(self.keys[k], i, self.purpose)
            for j in range(self.vectors):
                vector, of_vector = at(self.messages, k) + self.columns[j], bits(source, j)
                scale = self._scale(vector)
                for m in range(self.work.dim if scale > 0 else 0):
                    place = (vector[m] / scale + 1) / 2 * self.steps
                    level = floor(place)
                    level += uniform(of_vector, self.first_coordinate + m) < place - level
                    vector[m] = (2 * level / self.steps - 1) * scale

    @cython.cfunc
    def _scale(self, vector: cython.p_double) -> cython.double:
        """2^e. It is 0 for a vector that is zero or infinite, which then goes as it is."""
        largest = 0.0
        for m in range(self.work.dim):
            largest = max(largest, fabs(vector[m]))
        # A rank group can only sum. So start from the sum of its maxima, and halve while all fit.
        bound: cython.double = largest
        sum_over_group(self.work, cython.address(bound), 1)
        if not 0 < bound < _LARGEST:
            return 0
        exponent: cython.int = 0
        frexp(bound, cython.address(exponent))
        scale: cython.double = ldexp(1, exponent)
        while True:
            beyond: cython.double = largest > scale / 2
            sum_over_group(self.work, cython.address(beyond), 1)
            if beyond > 0:
                return scale
            scale /= 2
