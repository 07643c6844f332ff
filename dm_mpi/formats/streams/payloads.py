"""One reading from one message: a number, or a JSON object."""

import json
import math
from collections.abc import Sequence
from typing import Any

from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.tables.numerals import Notation, is_number
from dm_mpi.formats.text import Dialect, listed, shown

MOST_BYTES = 2**16
_LARGEST = 1e30
"""Beyond this is no measurement, and sums of squares would soon end the run."""


class BadPayload(Exception):
    """Its text completes "a payload that"."""


class Payloads:
    """A reading is d and the regressors. It has a NaN if the sensor says that it has none."""

    def __init__(self, columns: Columns, dialect: Dialect) -> None:
        self.keys = (columns.target, *columns.regressors)
        self._notation, self._codes = Notation.given(columns.dialect(dialect)), set(columns.codes)
        self._encoding = dialect.encoding or "utf-8"

    def text(self, payload: bytes | bytearray) -> str:
        if len(payload) > MOST_BYTES:
            raise BadPayload(f"is over {MOST_BYTES // 1024} KiB long")
        # Firmware in C often sends a string's closing zero too.
        return payload.decode(self._encoding, "replace").strip("\ufeff\0\r\n ")

    def read(self, text: str) -> list[float]:
        if text.startswith("{"):
            try:
                content = json.loads(text, parse_int=float)
            except (ValueError, RecursionError):
                raise BadPayload(f"is not valid JSON: {shown(text)}") from None
            return self.numbers([_value(content, key) for key in self.keys])
        reading = self.numbers([text.strip('"')])
        if len(self.keys) > 1 and not math.isnan(reading[0]):
            raise BadPayload(f"is one number, where it takes {listed(self.keys)}")
        return reading

    def numbers(self, values: Sequence[object]) -> list[float]:
        return [self._number(value) for value in values]

    def _number(self, value: object) -> float:
        if value is None:
            return math.nan
        number = self._notation.read(value) if isinstance(value, str) else value
        if not isinstance(number, float):
            cure = " (see --decimal)" if isinstance(value, str) and is_number(value) else ""
            raise BadPayload(f"has {shown(str(value))} for a number{cure}")
        if number in self._codes:
            return math.nan
        if abs(number) > _LARGEST:
            raise BadPayload(f"has {number:g}, which is too large for a reading")
        return number


def _value(content: dict[str, Any], key: str) -> object:
    """In a.b, the dot leads into the object a, unless the key is there as it stands."""
    if not key:
        raise BadPayload(f"is an object: give --target, one of its keys {listed(content)}")
    found: Any = content
    for step in [key] if key in content else key.split("."):
        if not (isinstance(found, dict) and step in found):
            raise BadPayload(f"has no key {shown(key)}, but {listed(content) or 'none at all'}")
        found = found[step]
    return "an array or object" if isinstance(found, dict | list) else found
