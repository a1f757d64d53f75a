"""Sizes and amounts watched: numbers whose unit is in the cell, in the column's name or in a setting."""

import functools
import math
import re
from array import array
from collections.abc import Sequence

import numpy as np

from vodring.scenario import units
from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.dates import read_elapsed
from vodring_loadgen.traces.readings import (
    DECIMAL_MARK,
    Pair,
    Readings,
    plain,
    read_number,
    read_plain_numbers,
)
from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.rows import BYTES, SECONDS, SHARE, Ints
from vodring_loadgen.workload.sampling import Floats

SECONDS_IN = {name: float(seconds) for name, seconds in units.SECONDS_IN.items()}
SECONDS_IN |= {"ns": 1e-9, "nanoseconds": 1e-9, "microseconds": 1e-6}
SECONDS_IN |= dict.fromkeys(("msec", "millis", "milliseconds"), 1e-3)
_BYTES_IN = {name: float(size) for name, size in units.BYTES_IN.items()} | {"byte": 1.0, "bytes": 1.0}
_SHARE_IN = dict.fromkeys(("share", "fraction", "ratio"), 1.0) | dict.fromkeys(
    ("%", "pct", "percent", "percentage"), 0.01
)

UNITS = {
    name: (kind, factor)
    for kind, factors in ((SHARE, _SHARE_IN), (SECONDS, SECONDS_IN), (BYTES, _BYTES_IN))
    for name, factor in factors.items()
}
"""Each unit's kind, and its worth in shares, seconds or bytes."""

_BARE, _CLOCK = -1, -2  # kinds of cell besides those: with no unit; like 1:30
_TRAILING_UNIT = re.compile(r"(.*[\d.,]) ?([a-z%]+)")


def split_unit(text: str) -> tuple[str, str]:
    match = _TRAILING_UNIT.fullmatch(text) if len(text) < 80 else None
    return (match[1], match[2]) if match else (text, "")


@functools.lru_cache(maxsize=16384)
def _read_amount(cell: str) -> tuple[Pair, int]:
    text = plain(cell)
    if elapsed := read_elapsed(text):
        return (elapsed[0], elapsed[0]), SECONDS if elapsed[1] else _CLOCK
    number, unit = split_unit(text)
    kind, factor = UNITS.get(unit, (_BARE, math.nan if unit else 1.0))
    first, second = read_number(number)
    return (first * factor, second * factor), kind


def read_bytes(cell: str) -> float:
    """A count of bytes is whole, which settles what a point or a comma in it means. NaN if it is none."""
    pair, kind = _read_amount(cell)
    wholes = [value for value in pair if 0 <= value <= 1e18 and (kind == BYTES or value % 1 == 0)]
    if kind == BYTES and wholes:
        return round(min(wholes))
    return max(wholes) if wholes and kind == _BARE else math.nan


def read_status(cell: str) -> int:
    """An HTTP status, also as "200 OK" or Squid's "TCP_HIT/200"; 0 for a request that got none, -1 if unreadable."""
    text = plain(cell).rpartition("/")[2].partition(" ")[0]
    status = read_number(text)[0]
    return int(status) if status == 0 or (100 <= status < 600 and status % 1 == 0) else -1


class _Amounts:
    def __init__(self, keys: TraceKeys, unit: str | None) -> None:
        self.numbers = Readings(DECIMAL_MARK, keys.decimal)
        self._unit = unit
        self._kinds = array("b")

    def extend(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if values := read_plain_numbers(cells, self.numbers):
            self.numbers.extend(values)
            self._kinds.extend([_BARE] * len(cells))
            return
        for cell, line in zip(cells, lines, strict=True):
            pair, kind = _read_amount(cell)
            self.numbers.add(pair, line, cell)
            self._kinds.append(kind)

    def _settle(self, repairs: Repairs, decimal_hint: set[int]) -> tuple[Floats, Ints]:
        values = self.numbers.settle(repairs, decimal_hint)
        values[(values < 0) | (values > 1e18)] = np.nan
        return values, np.frombuffer(self._kinds, np.int8)


class SizeColumn(_Amounts):
    def finish(self, repairs: Repairs, lines: Ints, decimal_hint: set[int]) -> Floats:
        """Bytes, or NaN."""
        factor = _BYTES_IN.get(self._unit or "", 1.0)
        whole = {answer for answer, values in enumerate(self.numbers.open_values()) if not (values % 1).any()}
        sizes, kinds = self._settle(repairs, whole if factor == 1 and len(whole) == 1 else decimal_hint)
        sizes[kinds == _BARE] *= factor
        sizes[((kinds != _BARE) & (kinds != BYTES)) | (sizes > 1e18)] = np.nan
        if factor == 1 and (broken := (kinds == _BARE) & (sizes % 1 > 0)).any():
            problem = f"the size {sizes[broken][0]:g} is not a whole number of bytes"
            fix = 'put the unit in the column\'s name, like "size (MB)", or set workload.decimal'
            raise repairs.error(f"{problem}; {fix}", lines[broken][0])
        return np.rint(sizes)


class WatchedColumn(_Amounts):
    def finish(self, repairs: Repairs, lines: Ints, decimal_hint: set[int]) -> tuple[Floats, Ints]:
        """Each amount or NaN, and whether it is a SHARE, SECONDS or BYTES."""
        amounts, kinds = self._settle(repairs, decimal_hint)
        what = "watched is empty or unreadable, so workload.watch decides"
        repairs.count_where(what, np.isnan(amounts), lines)
        kind, factor = UNITS.get(self._unit or "", (SHARE, 1.0))
        if kind != SECONDS and (clocks := kinds == _CLOCK).any():
            problem = "watched could be minutes:seconds or hours:minutes"
            fix = 'write it like "0:01:30", or set workload.watched_unit to its last part, "s" or "min"'
            raise repairs.error(f"{problem}; {fix}", lines[clocks][0])
        if self._unit is None and (large := (kinds == _BARE) & (amounts > 1)).any():
            problem = f"watched is {amounts[large][0]:g}, which could be a percentage, a duration or bytes"
            fix = 'write it like "40%" or "90s", or set workload.watched_unit to "%", "s", "min", "bytes" or "share"'
            raise repairs.error(f"{problem}; {fix}", lines[large][0])
        amounts[kinds < 0] *= factor
        return amounts, np.where(kinds < 0, np.int8(kind), kinds)
