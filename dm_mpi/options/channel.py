"""What happens to messages between agents."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from dm_mpi.errors import InputError
from dm_mpi.options.option import Group, option


def failure(text: str) -> tuple[str, int]:
    """The agent and the iteration in ID@I. A name may itself hold an @."""
    name, _, iteration = text.rpartition("@")
    if name and iteration.isascii() and iteration.isdigit() and len(iteration) < 10:
        return name, max(int(iteration), 1)
    raise InputError(f"--fail {text}: give an agent and an iteration, such as --fail 12@300.")


@dataclass(frozen=True, kw_only=True)
class ChannelOptions(Group):
    _title = "channel"

    # fmt: off
    link_loss: float = option(0.0, "float", "P",
        "chance that a message is lost", least=0, most=1)
    fail: Sequence[str] = option((), "repeated", "ID@I",
        "silence an agent from iteration I; repeatable", check=failure)
    # fmt: on
