"""Standard output, which may lack a letter, a reader or room."""

import os
import sys

from dm_mpi.errors import RunError


def say(text: str) -> None:
    """A reader that has gone, as after `| head`, stops no work."""
    if sys.stdout is None:  # it was closed
        return
    encoding = sys.stdout.encoding or "ascii"
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        # Or Python would try the same text again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise RunError(unwritten(error)) from error


def unwritten(error: OSError) -> str:
    return f"Cannot write to standard output: {error.strerror or error}. Send it elsewhere."
