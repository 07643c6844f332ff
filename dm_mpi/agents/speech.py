"""Whom an agent speaks to, and at what cost. The fields exist if the layout `may_be_silent`."""

import math

from dm_mpi.agents.block import Settings
from dm_mpi.agents.fields import Shape, sized

ADDRESSEE = "_addressee"
"""EVERYONE, NOBODY, or one neighbour's index plus one. It holds until the rule changes it."""
EVERYONE, NOBODY = 0, -1

LENGTH = "_length"
"""The message's bits on a radio, or 0 if it has all that the rule sends."""

BITS_SENT = "_bits_sent"
"""Kept up by the channel."""

_FLOAT_BITS, _EXPONENT_BITS = 64, 11


def field_bits(shape: Shape, settings: Settings, exact: bool = False) -> int:
    """On a radio. A rounded vector has one exponent, and --quantize bits for each coordinate."""
    numbers = math.prod(sized(shape, settings.dim))
    if exact or settings.quantize is None or "M" not in shape:
        return numbers * _FLOAT_BITS
    return numbers * settings.quantize + numbers // settings.dim * _EXPONENT_BITS
