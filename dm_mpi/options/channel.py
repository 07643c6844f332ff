"""What happens to messages between agents."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dm_mpi.errors import InputError
from dm_mpi.options.option import Group, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario


def failure(text: str) -> tuple[str, int]:
    """The agent and the iteration in ID@I. A name may itself hold an @."""
    name, _, iteration = text.rpartition("@")
    if name and iteration.isascii() and iteration.isdigit() and len(iteration) < 10:
        return name, max(int(iteration), 1)
    raise InputError(f"--fail {text}: give an agent and an iteration, such as --fail 12@300.")


@group
class ChannelOptions(Group):
    _title = "channel"

    # fmt: off
    link_loss: float = option(0.0, "float", "P",
        "chance that a message is lost", least=0, most=1)
    burst: float | None = option(None, "float", "L",
        "lose messages in runs of L iterations on average", least=1, most=10**9)
    wake: float | None = option(None, "float", "P",
        "chance that an agent acts and speaks in an iteration", above=0, most=1)
    delay: int | None = option(None, "int", "D",
        "messages arrive D iterations late", least=0, most=1000)
    quantize: int | None = option(None, "int", "BITS",
        "round each coordinate of an estimate that is sent to BITS bits", least=1, most=52)
    link_noise: float | None = option(None, "float", "SIGMA",
        "standard deviation of the noise that a link adds to estimates", least=0, most=10**100)
    fail: Sequence[str] = option((), "repeated", "ID@I",
        "silence an agent from iteration I; repeatable", check=failure)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if s.burst is None:
            return
        if s.link_loss == 1:
            yield "With --link-loss 1 a run of losses never ends. Leave out --burst."
        elif s.link_loss == 0:
            yield "--burst says how losses bunch, and there are none. Add --link-loss, such as 0.3."
        elif s.burst * (1 + 1e-9) < (least := s.link_loss / (1 - s.link_loss)):
            yield (
                f"Runs of {s.burst:g} are too short to lose {s.link_loss:.1%} of the messages. "
                f"Raise --burst to {least:.4g} or more, or lower --link-loss."
            )
