"""Which bytes each request was sent, from whichever fields for ranges and sizes a log has."""

import math
import re
from collections.abc import Sequence

import numpy as np

from vodring_loadgen.traces.amounts import UNITS
from vodring_loadgen.traces.columns.names import split_name
from vodring_loadgen.traces.records import Chunk
from vodring_loadgen.traces.requests import cells
from vodring_loadgen.traces.rows import BYTES
from vodring_loadgen.workload.sampling import Flags, Floats

_IN_QUERY = re.compile(r"(?:^|&)(?:range|bytes)=(\d{1,18}-\d{1,18})(?:&|$)")


def ranges_in_queries(queries: Sequence[str]) -> list[str] | None:
    """As Range headers, or empty. None if no query has one."""
    joined = "&".join(queries)
    if "range=" not in joined and "bytes=" not in joined:
        return None
    found = [f"bytes={match[1]}" if (match := _IN_QUERY.search(query)) else "" for query in queries]
    return found if any(found) else None


def read_amounts(
    text: dict[str, Sequence[str]], whole: Flags, chunk: Chunk, places: dict[str, int]
) -> tuple[Floats, Floats, Floats]:
    """Each request's start, the bytes of the object that it was sent, and the object's size; see `Requests`."""
    unknown = np.full(len(whole), math.nan)

    def counted(role: str) -> Floats:
        if role not in text:
            return unknown
        unit = split_name(chunk.names[places[role]])[1] or ""
        kind, factor = UNITS.get(unit, (BYTES, 1.0))
        if kind == BYTES and factor != 1:
            return cells.counts([f"{cell}{unit}" for cell in text[role]])
        return cells.counts(text[role])

    asked, given = (
        np.array(cells.ranges.each(text[role])).T if role in text else np.array([unknown] * 3)
        for role in ("range", "content-range")
    )
    # A server may answer a request for a range with everything.
    starts = np.where(whole, math.nan, _first(given[0], counted("range-start"), asked[0]))
    ends = np.where(whole, math.nan, _first(given[1], counted("range-end") + 1))
    length = _first(np.where(ends > starts, ends - starts, math.nan), counted("length"))  # of the body, if all went out
    # Several vendors count the headers among the bytes sent.
    sent = counted("bytes")
    if "bytes" in text and np.isnan(sent).any():
        sent[[cell == "-" for cell in text["bytes"]]] = 0
    lengths = np.fmin(np.fmin(sent, length), np.where(starts == asked[0], asked[1] - starts, math.nan))
    reached = np.where(starts >= 0, starts + length, math.nan)
    to_the_end = (starts == asked[0]) & np.isnan(asked[1]) & (asked[0] >= 0)
    declared = counted("size")
    sizes = _first(
        given[2],
        asked[2],
        np.where(declared > 0, declared, math.nan),
        np.where(whole & (length > 0), length, math.nan),
        np.where(to_the_end, reached, -reached),
    )
    return starts, lengths, sizes


def _first(*choices: Floats) -> Floats:
    found = choices[0]
    for choice in choices[1:]:
        found = np.where(np.isnan(found), choice, found)
    return found
