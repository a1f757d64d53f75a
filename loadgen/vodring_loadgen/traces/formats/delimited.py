"""CSV and TSV, below their header."""

import csv
import itertools
from collections.abc import Iterator

import numpy as np

from vodring_loadgen.traces.formats.header import Header
from vodring_loadgen.traces.readings import plain
from vodring_loadgen.traces.records import CHUNK, Chunk
from vodring_loadgen.traces.repairs import Repairs

_TOTALS = ("total", "totals", "grand total", "sum")
_UNCLOSED = 'a quote (") opens and is never closed; close it, or double it inside a quoted field'

_Lines = tuple[list[int], list[list[str]]]
"""Some rows, and the line on which each starts."""


def read_delimited(header: Header, text: Iterator[str], repairs: Repairs) -> Iterator[Chunk]:
    """`text` starts below the header."""
    return (Chunk.of_rows(lines, header.names, rows) for lines, rows in _chunks(text, header, repairs))


def _chunks(text: Iterator[str], header: Header, repairs: Repairs) -> Iterator[_Lines]:
    """The rows that have anything in them, each with at least as many cells as the header."""
    held: _Lines = ([], [])  # one behind, to know the last row when it comes
    for lines, rows in _split(text, header, repairs):
        if set(map(len, rows)) != {len(header.names)} or not all(row[0][:1].isalnum() for row in rows):
            kept = [place for place, row in enumerate(rows) if _mend(row, lines[place], len(header.names), repairs)]
            lines, rows = [lines[place] for place in kept], [rows[place] for place in kept]
        if rows:
            if held[0]:
                yield held
            held = (lines, rows)
    lines, rows = held
    if rows and plain(rows[-1][0]).rstrip(":") in _TOTALS:
        repairs.count_unreadable("it is a row of totals", lines.pop())
        rows.pop()
    if rows:
        yield held


def _split(text: Iterator[str], header: Header, repairs: Repairs) -> Iterator[_Lines]:
    if header.separator == " ":
        text = (line.strip() + "\n" for line in text)
    # The blank line at the end comes back as an empty row, unless an open quote swallows it.
    reader = csv.reader(itertools.chain(text, ["\n"]), delimiter=header.separator, skipinitialspace=True)
    last_line, last_row = 0, [""]
    while True:
        first, broken = header.line + reader.line_num + 1, False
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, CHUNK))
        except csv.Error:  # a field past the module's limit, which only a quote can make of lines within ours
            broken = True
        lines = list(range(first, first + len(rows) + 1))
        if lines[-1] != header.line + reader.line_num + 1:
            heights = [1 + "".join(row).count("\n") for row in rows]
            lines = list(itertools.accumulate(heights, initial=first))
            what = "a quoted field runs over several lines, which were read as one row"
            repairs.count_where(what, np.array(heights) > 1, np.array(lines[:-1]))
        following = lines.pop()
        if broken or (not rows and last_row):
            raise repairs.error(_UNCLOSED, following if broken else last_line)
        if not rows:
            return
        last_line, last_row = lines[-1], rows[-1]
        yield lines, rows


def _mend(row: list[str], line: int, width: int, repairs: Repairs) -> bool:
    """Fills up a short row. False for one that is to be left out."""
    if not "".join(row).strip(" \t\xa0\x1a\0"):
        return False
    if "".join(row[width:]).strip():
        repairs.count_unreadable("it has more fields than the header; quote text with separators", line)
        return False
    row += [""] * (width - len(row))
    return True
