"""Numbers that stand for a missing value, such as -9999."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dm_mpi.arrays import Floats
from dm_mpi.formats.text import counted, shown

_NINES = [
    float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 10) for part in range(whole < 3, 5)
]
_SURE = np.array([*_NINES, 999.25, 6999, 7999, 8888, 32767, 32768, 65535, 2**31 - 1, 2**31])
_SURE = np.concatenate((_SURE, _SURE.astype(np.float32)))
_USUAL = (99, 9.9, 127)
_HUGE = 9.9e19
_SAMPLE, _DEPTH = 2000, 4


class Code(NamedTuple):
    """A value that looks like a code."""

    column: str
    value: float
    count: int  # type: ignore[assignment]
    is_sure: bool
    """It is spelled as only codes are, and lies far from the other values."""

    @property
    def text(self) -> str:
        """As the user would write it, also if it was stored in single precision."""
        short = f"{self.value:.6g}"
        is_same = self.value in _precisions(float(short))
        return short if is_same else repr(self.value).removesuffix(".0")

    def note(self) -> str:
        column = f" in {shown(self.column)}" if self.column else ""
        return (
            f"{self.text} comes {counted(self.count, 'time')}{column} and looks like a code for a "
            f"missing value, but was read as a number. If it is a code, give --missing {self.text}."
        )


def blank_codes(values: Floats, codes: Iterable[float]) -> None:
    """Make these codes NaN, also where they were stored in single precision."""
    for code in {exact for given in codes for exact in _precisions(given)}:
        values[values == code] = np.nan


def _precisions(value: float) -> tuple[float, float]:
    return value, float(np.float32(value)) if abs(value) < 3e38 else value


def find_codes(column: str, values: Floats) -> list[Code]:
    """The extremes of `values` that are spelled as codes are, or repeat far from the rest."""
    flat = values.ravel("K")
    # An odd stride, so that the sample does not keep to a few of the agents.
    sample = flat[:: (len(flat) // _SAMPLE) | 1]
    sample = np.sort(sample[np.isfinite(sample) & ~_is_spelled_as_code(sample)])
    found = []
    for extreme in (np.fmin, np.fmax):
        left, rest = flat, sample
        for _ in range(_DEPTH):
            if np.isnan(value := float(extreme.reduce(left, initial=np.nan))):
                break
            others = rest[rest != value]
            edge = len(others) // 200
            low, high = map(float, others[[edge, -1 - edge]]) if len(others) else (0, 0)
            distance = max(low - value, value - high)
            is_far = distance > high - low
            spelled = bool(_is_spelled_as_code(np.array(value)))
            if not (is_far or (spelled and value <= -999)):
                break
            kept = left != value
            count, left = len(left) - int(np.count_nonzero(kept)), left[kept]
            gap = abs(value - float(extreme.reduce(left, initial=np.nan)))
            repeats = count > 2 and (abs(value) in _USUAL or gap > high - low > 0)
            if np.isfinite(value) and (spelled or repeats):
                # 999.9 may also be a pressure, if the other values are near it or there are none.
                is_sure = spelled and is_far and distance > abs(value) / 5
                is_sure &= value < 0 or value > 9000 or len(others) > 0
                found.append(Code(column, value, count, is_sure))
                rest = others
    return list(dict.fromkeys(found))


def merged_codes(codes: Sequence[Code]) -> list[Code]:
    """One for each column and value, whatever the order of the files that they come from."""
    whole: dict[tuple[str, float], Code] = {}
    for code in sorted(codes):
        if earlier := whole.get(code[:2]):
            code = Code(*code[:2], code.count + earlier.count, code.is_sure or earlier.is_sure)
        whole[code[:2]] = code
    return list(whole.values())


def _is_spelled_as_code(values: Floats) -> np.ndarray:
    return np.isin(np.abs(values), _SURE) | (np.abs(values) >= _HUGE)
