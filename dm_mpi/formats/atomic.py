"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dm_mpi.errors import InputError, RunError

PARTIAL_PREFIX = ".partial-"
"""Starts the name of a file still being written. Only a killed process leaves one behind."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write. It becomes `path` if the block ends without an error.

    The temporary name ends as `path` does, for writers that choose a format by suffix.
    """
    with _explained(path, InputError, "Choose a file in a folder that you can write to."):
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
        # A device or a pipe, such as /dev/stdout, must be written to and never replaced.
        in_place = path.exists() and not path.is_file()
        target = Path(os.path.realpath(path))
        temporary = target.parent / f"{PARTIAL_PREFIX}{os.urandom(6).hex()}-{target.name[-50:]}"
        if not in_place:
            # Unlike tempfile's, this file gets the permissions that the user's umask asks for.
            temporary.touch(exist_ok=False)
    with _explained(path, RunError, "Check that the disk is there and has room."):
        if in_place:
            yield path
            return
        try:
            yield temporary
            _sync(temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    with suppress(OSError):  # Some network file systems cannot sync a folder.
        _sync(target.parent)


@contextmanager
def _explained(path: Path, kind: type[Exception], cure: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise kind(f"Cannot write {path}: {error.strerror or error}. {cure}") from error


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
