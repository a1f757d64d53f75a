"""A table's time column: numbers in some unit, written dates, or hours, minutes and seconds."""

import math
import re
from array import array
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.amounts import SECONDS_IN, split_unit
from vodring_loadgen.traces.dates import read_date, read_elapsed, read_iso
from vodring_loadgen.traces.memo import Memo
from vodring_loadgen.traces.readings import (
    DATE_ORDER,
    DECIMAL_MARK,
    UNREADABLE,
    Readings,
    plain,
    read_number,
    read_plain_numbers,
)
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.rows import Ints
from vodring_loadgen.workload.sampling import Floats

_NUMBER, _DATE, _ELAPSED, _TWO_PARTS = range(4)  # kinds of cell: 90; 2024-01-31; 90s or 0:01:30; 1:30
_EPOCH_LIKE = 1e8  # seconds since 1970 from 1973 on; a thousand times as much is milliseconds, and so on
_SPREADSHEET_DAYS = (32874, 55154)  # 1990 to 2050, counted from 1900
_LOG_DATE = re.compile(r"\d\d/[A-Za-z]{3}/\d{4}:\d\d:\d\d:[0-5]\d(?: [+-]\d{4})?", re.ASCII)
_minutes = Memo[str, float](lambda text: read_date(text.lower())[0])


class TimeColumn:
    def __init__(self, keys: TraceKeys) -> None:
        self._unit = SECONDS_IN.get(keys.time_unit or "")
        self.numbers = Readings(DECIMAL_MARK, keys.decimal)
        self._dates = Readings(DATE_ORDER, keys.date_order)
        self._kinds = array("b")
        self._name: str | None = None
        self._first_cell = ""
        self._last_date = ("", UNREADABLE)  # a log has many rows a second

    def name_column(self, name: str, unit: str | None) -> None:
        """The first file's name and unit stand."""
        if self._name is None:
            self._name, self._unit = name, self._unit or SECONDS_IN.get(unit or "")

    def extend(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        self._first_cell = self._first_cell or "".join(cells[:1])
        if values := read_plain_numbers(cells, self.numbers):
            self.numbers.extend(values)
            self._kinds.extend([_NUMBER] * len(cells))
        elif values := _read_iso_dates(cells) or _read_log_dates(cells):
            self._dates.extend(values)
            self._kinds.extend([_DATE] * len(cells))
        else:
            self._kinds.extend(map(self._add, cells, lines))

    def _add(self, cell: str, line: int) -> int:
        if cell == self._last_date[0]:
            self._dates.add(self._last_date[1], line, cell)
            return _DATE
        text = plain(cell).strip("[]")
        if ":" not in text:
            number, unit = split_unit(text)
            first, second = read_number(number)
            if not (math.isnan(first) and math.isnan(second)) and (not unit or unit in SECONDS_IN):
                factor = SECONDS_IN.get(unit, 1)
                self.numbers.add((first * factor, second * factor), line, cell)
                return _ELAPSED if unit else _NUMBER
        elif elapsed := read_elapsed(text):
            self.numbers.add((elapsed[0], elapsed[0]), line, cell)
            return _ELAPSED if elapsed[1] else _TWO_PARTS
        self._last_date = (cell, read_date(text) if text else UNREADABLE)
        self._dates.add(self._last_date[1], line, cell)
        return _DATE

    def finish(self, repairs: Repairs, lines: Ints, decimal_hint: set[int]) -> Floats:
        """Seconds, or NaN."""
        kinds = np.frombuffer(self._kinds, np.int8)
        numbers, dates = self.numbers.settle(repairs, decimal_hint), self._dates.settle(repairs)
        times = numbers if len(numbers) else dates
        if len(times) < len(kinds):
            times = np.empty(len(kinds))
            times[kinds != _DATE], times[kinds == _DATE] = numbers, dates
        times[(times > 1e20) | (times < -1e20)] = np.nan
        readable = ~np.isnan(times)
        if not self._unit and (short := kinds == _TWO_PARTS).any():
            fix = 'write it like "0:01:30", or set workload.time_unit to its last part, "s" or "min"'
            raise repairs.error(f"the time could be minutes:seconds or hours:minutes; {fix}", lines[short][0])
        bare = readable & ((kinds == _NUMBER) | (kinds == _TWO_PARTS))
        if bare.all() and len(times):
            times = self._to_seconds(times, repairs, lines)
        elif bare.any():
            times[bare] = self._to_seconds(times[bare], repairs, lines[bare])
        dated = readable & (kinds == _DATE)
        if dated.any():  # dates mix with seconds since 1970, but not with seconds since the trace began
            undated = readable & ~dated & (times < _EPOCH_LIKE)
            times[undated if undated.sum() * 2 <= readable.sum() else dated] = np.nan
        untimed = np.isnan(times)
        if np.count_nonzero(untimed) * 2 > len(lines):
            problem = (
                f"most of the column {quoted(self._name or '')} is not times; it starts {quoted(self._first_cell)}"
            )
            fix = 'write seconds or dates like "2024-01-31 18:30:00", or check workload.columns.time'
            raise repairs.error(f"{problem}; {fix}, date_order and decimal", lines[untimed][0])
        return times

    def _to_seconds(self, numbers: Floats, repairs: Repairs, lines: Ints) -> Floats:
        if self._unit:
            return numbers * self._unit if self._unit >= 1 else numbers / round(1 / self._unit)
        least, greatest = numbers.min(), numbers.max()
        if _SPREADSHEET_DAYS[0] <= least and greatest < _SPREADSHEET_DAYS[1]:
            problem = f"times like {numbers[0]:g} could be a spreadsheet's dates or seconds"
            raise repairs.error(f'{problem}; set workload.time_unit to "d" or "s"', lines[0])
        if (dates := _read_packed_dates(numbers)) is not None:
            return dates
        steps = [_EPOCH_LIKE * 1000**power for power in (1, 2, 3)]
        if (power := bisect_right(steps, least)) == bisect_right(steps, greatest):
            numbers /= 1000.0**power
            return numbers
        thousands = np.searchsorted(steps, numbers, "right")
        if least < _EPOCH_LIKE and thousands.any():
            problem = f"times run from {least:g} to {greatest:g}, which fits no one unit"
            fix = 'mend that row, or set workload.time_unit to "s", "ms", "us" or "ns"'
            raise repairs.error(f"{problem}; {fix}", lines[numbers.argmin()])
        what = "the time since 1970 is in another unit than in most rows, and was converted"
        repairs.count_where(what, thousands != np.bincount(thousands).argmax(), lines)
        return np.asarray(numbers / 1000.0**thousands)


def looks_like_a_moment(cell: str) -> bool:
    """A date or a time since 1970, as opposed to a duration."""
    text = plain(cell).strip("[]")
    return any(number >= _EPOCH_LIKE for number in (*read_number(text), *read_date(text)))


def _read_iso_dates(cells: Sequence[str]) -> "array[float] | None":
    try:
        return array("d", map(read_iso, cells)) if all(cell[4:5] == "-" for cell in cells) else None
    except ValueError:
        return None


def _read_log_dates(cells: Sequence[str]) -> "array[float] | None":
    """The fast way through many like 01/Mar/2024:20:00:00 +0000."""
    if not all(map(_LOG_DATE.fullmatch, cells)):
        return None
    return array("d", [_minutes[cell[:18] + "00" + cell[20:]] + int(cell[18:20]) for cell in cells])


def _read_packed_dates(numbers: Floats) -> Floats | None:
    """If every number is a date like 20240131, 202401311030 or 20240131103000."""
    for scale in (10**6, 100, 1):
        if numbers.min() * scale >= 1990e10 and numbers.max() * scale < 2100e10 and not (numbers % 1).any():
            digits = (str(int(number) * scale) for number in numbers)
            try:
                return np.fromiter((read_iso(f"{text[:8]}T{text[8:]}") for text in digits), float)
            except ValueError:
                return None
    return None
