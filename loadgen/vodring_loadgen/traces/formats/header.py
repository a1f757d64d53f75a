"""Finds a table's separator and its header, or finds that it has none."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

from vodring.scenario.trace import Columns
from vodring_loadgen.traces.repairs import Repairs

SEARCHED = 100  # lines from the top
_SEPARATORS = ",;\t| "
_TIME_ID_SIZE = re.compile(r"\s*\d++(?:\.\d++|-\d\d-\d\dT[\d:.Z+-]++)?([,;\t| ]) *[^\s,;|]+\1 *\d+\s*")

CountRoles = Callable[[list[str]], int]
"""How many of time and video these names include."""


class Header(NamedTuple):
    line: int  # the one before the first row, in a table without a header
    separator: str
    names: list[str]
    written: bool = True


def find_header(top: list[str], first: int, count_roles: CountRoles) -> tuple[Header, bool]:
    """The first line that names a time and a video, and True. Failing that, the likeliest line, and False."""
    best, best_rank = Header(first, ",", []), (0, 0)
    for place, line in enumerate(top):
        for separator in _SEPARATORS:
            names = split_line(line.lstrip("#"), separator)
            # Any sentence splits at spaces, so there the next line has to look like a row of this table.
            below = split_line(next((text for text in top[place + 1 :] if text.strip()), ""), separator)
            if separator == " " and (len(below) != len(names) or not any(name[:1].isdigit() for name in below)):
                continue
            header, named = Header(first + place, separator, names), count_roles(names[:1000])
            if named == 2:
                if len(below) == 1:  # a header that was typed in above rows with another separator
                    fitting = (other for other in _SEPARATORS if len(split_line(below[0], other)) == len(names))
                    header = header._replace(separator=next(fitting, separator))
                return header, True
            if (rank := (named, separator != " " and sum(map(bool, names)))) > best_rank:
                best, best_rank = header, rank
    return best, False


def has_times(header: Header, top: list[str], first: int) -> bool:
    """Whether most lines below the header could be rows, if there are any."""
    below = [line for line in top[header.line - first + 1 :] if line.strip(_SEPARATORS + "\n")]
    rows = (split_line(line, header.separator) for line in below)
    return 2 * sum(len(row) > 1 and any(cell[:1].isdigit() or ":" in cell for cell in row) for row in rows) >= len(
        below
    )


def count_lines_above(header: Header, top: list[str], first: int, repairs: Repairs) -> None:
    for number, text in enumerate(top[: header.line - first + (not header.written)], first):
        if text.strip(_SEPARATORS + '"\n') and not text.lower().startswith(("sep=", '"sep=')):
            repairs.count_unreadable("it is above the header", number)


def header_by_number(top: list[str], first: int, columns: Columns) -> Header | None:
    """If the user numbers the time and the video: the table starts at the first row that has a digit in its time."""
    if not isinstance(columns.time, int) or not isinstance(columns.video, int):
        return None
    least = max(column for column in columns.given.values() if isinstance(column, int))
    filled = [line for line in top if line.strip() and not line.startswith("#")]

    def fit(separator: str) -> tuple[int, bool, int]:
        widths = [len(split_line(line, separator)) for line in filled]
        return sum(width >= least for width in widths), separator != " ", sum(widths)

    separator = max(_SEPARATORS, key=fit)
    rows = [[] if line.startswith("#") else split_line(line, separator) for line in top]
    for place, row in enumerate(rows):
        if len(row) >= least and any(letter.isdigit() for letter in row[columns.time - 1]):
            if place and len(rows[place - 1]) == len(row):
                return Header(first + place - 1, separator, rows[place - 1])
            width = max(map(len, rows[place:]))
            return Header(first + place - 1, separator, [str(number + 1) for number in range(width)], False)
    return None


def header_of_three(top: list[str], first: int) -> Header | None:
    """Cache simulators write traces as `time id size`, without a header."""
    start = next((place for place, line in enumerate(top) if line.strip() and not line.startswith("#")), 0)
    matches = [_TIME_ID_SIZE.fullmatch(line) for line in top[start:] if line.strip(" \t\n\x1a")]
    if not matches or matches[0] is None or sum(map(bool, matches)) < 0.9 * len(matches):
        return None
    return Header(first + start - 1, matches[0][1], ["time", "id", "size"], False)


def split_line(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True), [])
