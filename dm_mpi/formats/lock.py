"""Keep two jobs from writing the same files."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dm_mpi.errors import InputError

LOCK = ".lock"


@contextmanager
def locked(folder: Path, name: str = LOCK) -> Iterator[None]:
    """Hold the folder, or refuse if another job does. A job that is killed holds nothing.

    The lock is on a file, since NFS shares no lock on a folder between hosts.
    """
    path = folder / name
    while (descriptor := _lock(path)) is None:
        pass
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _lock(path: Path) -> int | None:
    """The open file, or None if its last holder removed it before the lock was had."""
    try:
        descriptor = _open(path)
    except OSError as error:
        raise InputError(
            f"Cannot write to {path.parent}: {error.strerror or error}. Give --out a folder that "
            "you can write to."
        ) from error
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"another job is writing to {path.parent}. Wait for it to end, or give another --out."
        ) from None
    except OSError:  # some cluster file systems have no locks
        return descriptor
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    os.close(descriptor)
    return None


def _open(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # another user's job left it
