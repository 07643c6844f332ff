"""What a vote is, when one is cast, and its Ed25519 signature.

A vote is a row of floats: the voter's index, the iteration, the content, and the signature of
those three. The content is ψ, and then what the voter knows of its noise and its regressors.
"""

import hashlib
import math
import struct
from functools import lru_cache
from typing import NamedTuple

from nacl.bindings import crypto_sign, crypto_sign_open, crypto_sign_seed_keypair
from nacl.exceptions import BadSignatureError

from dm_mpi.agents.block import Settings

VOTER, ITERATION, CONTENT = range(3)
SIGNATURE = 11
"""Floats for a signature's 64 bytes. Each holds 6 as a whole number, so none is ever a NaN."""
LARGEST = 1e50
"""A vote with a larger number in it is malformed. Up to here, no distance can overflow."""
FIRST_VOTE = 8

_WORDS = struct.Struct(f"<{SIGNATURE}d")
_SHIFTS = range(0, 48 * SIGNATURE, 48)


class Form(NamedTuple):
    """The sizes and times that all agents are told."""

    content: int
    """Floats in a vote's content."""
    period: int
    """Iterations from one vote to the next."""
    room: int
    """Votes in a message."""
    life: int
    """Iterations for which a vote counts, from when it arrives."""

    @property
    def width(self) -> int:
        return CONTENT + self.content + SIGNATURE

    @property
    def bits(self) -> int:
        """Of a vote on a radio."""
        return 32 + 32 + 64 * self.content + 512

    def last_round(self, iteration: int) -> int:
        """The latest iteration so far that votes may bear, or 0. Early rounds come sooner."""
        if iteration >= self.period:
            return iteration - iteration % self.period
        return 1 << (iteration.bit_length() - 1) if iteration >= FIRST_VOTE else 0


def form_for(settings: Settings, period: int, room: int, rounds: int) -> Form:
    """A period or a room of 0 is chosen so that a round's votes can be passed on three times."""
    dim, agents = settings.dim, settings.agents
    period = period or (32 if agents <= 128 else 64 if agents <= 512 else 128)
    content = dim + settings.auto_resolution + settings.prediction_distance * (dim + 1) * dim
    return Form(content, period, room or max(2, math.ceil(3 * agents / period)), rounds * period)


def _key_pair(seed: int, trial: int, agent: int) -> tuple[bytes, bytes]:
    """The public key and the secret one. In a real network each agent would draw its own."""
    text = f"dm_mpi signing key {seed} {trial} {agent}"
    return crypto_sign_seed_keypair(hashlib.sha256(text.encode()).digest())


class Signer:
    """One agent's secret key."""

    def __init__(self, seed: int, trial: int, agent: int) -> None:
        _, self._secret = _key_pair(seed, trial, agent)

    def signed(self, statement: bytes) -> bytes:
        """The floats of a whole vote, from those before its signature."""
        signature = int.from_bytes(crypto_sign(statement, self._secret)[:64], "little")
        return statement + _WORDS.pack(*[signature >> shift & 2**48 - 1 for shift in _SHIFTS])


class PublicKeys:
    """Everyone's, which every agent has from the start."""

    def __init__(self, seed: int, trial: int, agents: int) -> None:
        self._keys = [_key_pair(seed, trial, agent)[0] for agent in range(agents)]
        # A rank's agents all check the same votes, and the answer depends on the bytes alone.
        self.verifies = lru_cache(8 * agents)(self._verifies)

    def _verifies(self, voter: int, vote: bytes) -> bool:
        statement, words = vote[: -_WORDS.size], _WORDS.unpack(vote[-_WORDS.size :])
        if not all(0 <= word < 2**48 and word.is_integer() for word in words) or words[-1] >= 2**32:
            return False
        signature = b"".join(int(word).to_bytes(6, "little") for word in words)[:64]
        try:
            crypto_sign_open(signature + statement, self._keys[voter])
        except BadSignatureError:
            return False
        return True
