"""Where an agent's own file is."""

import errno
import re
from pathlib import Path

from dm_mpi.errors import InputError
from dm_mpi.formats.text import shown

PLACEHOLDER = "{agent}"
# Also what only looks escaped, so that two names never share a file.
_UNSAFE = re.compile(r"[/\\\x00-\x1f]|%(?=[0-9A-F]{2})|^\.(?=\.?\Z)")


def agent_path(pattern: str | Path, name: str) -> Path:
    """`pattern` for this agent. What would lead elsewhere is escaped as in a URL: a/b is a%2Fb."""
    # The empty name gets an escape that no other name can have.
    safe = _UNSAFE.sub(lambda sign: f"%{ord(sign[0]):02X}", name) or "%FF"
    return Path(str(pattern).replace(PLACEHOLDER, safe))


def file_mode(path: Path) -> int | None:
    """The file's type and permissions, or None if there is no such file."""
    try:
        return path.stat().st_mode
    except ValueError:
        return None
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG):
            return None
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def no_file(name: str, path: Path) -> str:
    return f"No data for agent {shown(name)}: there is no file {path}."
