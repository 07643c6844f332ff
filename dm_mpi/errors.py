"""The errors that users see as one plain message."""

from typing import Self


class _PlainError(Exception):
    everywhere = False
    """Whether every rank raises it. If not, the rank that does must end the job."""
    diverged = False
    """Whether the cause is that an estimate diverged, which is no mistake in a file or a rule."""

    def on_every_rank(self) -> Self:
        self.everywhere = True
        return self


class InputError(_PlainError, ValueError):
    """Bad flags, files or settings. The message names the cause and the cure; exit status 2."""


class RunError(_PlainError, RuntimeError):
    """A run that could not finish, for a reason that the message gives; exit status 1."""
