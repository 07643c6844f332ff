"""The column that a flag asks for, by its heading or its number."""

import re
from collections.abc import Sequence

from dm_mpi.errors import InputError
from dm_mpi.formats.tables.rows import column_finder
from dm_mpi.formats.text import listed, shown


def is_column_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", text.strip()))


def given_column(flag: str, text: str, header: Sequence[str], where: str) -> int:
    """The column that `text` names by its heading, or by its number from 1."""
    found = int(text) - 1 if is_column_number(text) else column_finder(header, where)(text)
    if found is None or not 0 <= found < len(header):
        raise InputError(
            f"{where}: {flag} asks for column {shown(text)}, and there are {listed(header)}. "
            f"Give a heading, or a number from 1 to {len(header)}."
        )
    return found
