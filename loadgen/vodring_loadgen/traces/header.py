"""Finds a table's separator, its header, and which column is which."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from vodring.scenario.trace import Columns
from vodring_loadgen.traces.amounts import UNITS
from vodring_loadgen.traces.names import decode_raw_bytes, has_raw_bytes
from vodring_loadgen.traces.readings import plain
from vodring_loadgen.traces.rows import Repairs, quoted

_SEARCHED = 100  # lines from the top
_SEPARATORS = ",;\t| "
_REQUIRED = ("time", "video")
# A column called by its role's own name wins. Failing that, exactly one of the others must be there.
_OTHER_NAMES = {
    "time": "timestamp ts datetime date createdat starttime startedat start eventtime requesttime unixtime epoch "
    "viewedat watchedat playedat",
    "video": "videoid movie movieid item itemid content contentid object objectid objid asset assetid mediaid film "
    "filmid title videoname file filename path url uri",
    "size": "videosize filesize objectsize objsize contentsize",
    "proxy": "proxyid edge pop node site region",
    "watched": "watchtime timewatched watchduration playtime playduration viewduration watch completion",
}


@dataclass
class Header:
    line: int
    separator: str
    names: list[str]
    places: dict[str, int]  # by role
    units: dict[str, str | None]  # by role, where the column's name has one


def find_header(lines: Iterator[str], columns: Columns, repairs: Repairs) -> tuple[Header, Iterator[str]]:
    """The first line that names a time and a video, and the lines below it."""
    top = list(itertools.islice(lines, _SEARCHED))
    best: tuple[tuple[int, ...], int, list[str]] = ((0, 0), 0, [])
    for number, line in enumerate(top, 1):
        for separator in _SEPARATORS:
            names = split_line(line.lstrip("#"), separator)
            found = {role: _candidates(role, getattr(columns, role), names) for role in _OTHER_NAMES}
            named = sum(bool(found[role]) for role in _REQUIRED)
            # Any sentence splits at spaces, so there the next line has to look like a row of this table.
            below = split_line(next((text for text in top[number:] if text.strip()), ""), separator)
            if separator == " " and (len(below) != len(names) or not any(name[:1].isdigit() for name in below)):
                continue
            if named == len(_REQUIRED):
                for above, text in enumerate(top[: number - 1], 1):
                    if text.strip(_SEPARATORS + '"\n') and not text.lower().startswith(("sep=", '"sep=')):
                        repairs.count("skipped, as it is above the header", above)
                return _header(number, separator, names, columns, repairs), itertools.chain(top[number:], lines)
            rank = (named, separator != " " and sum(map(bool, names)))
            if rank > best[0]:
                best = (rank, number, names)
    _, number, names = best
    if not names:
        raise repairs.error("the file has only blank lines; export the trace again")
    missing = next(role for role in _REQUIRED if not _candidates(role, getattr(columns, role), names))
    raise repairs.error(_no_column(missing, getattr(columns, missing), names), number)


def split_line(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True), [])


def unit_in(cell: str) -> str | None:
    """The unit in a cell that holds nothing else, like "(ms)"."""
    unit = plain(cell).strip("()[]")
    return unit if unit in UNITS else None


def _header(line: int, separator: str, names: list[str], columns: Columns, repairs: Repairs) -> Header:
    chosen = {role: name for role in _OTHER_NAMES if (name := getattr(columns, role))}
    taken = {place for role, name in chosen.items() for place in _candidates(role, name, names)}
    places = {}
    for role in _OTHER_NAMES:
        wanted = getattr(columns, role)
        found = [place for place in _candidates(role, wanted, names) if wanted or place not in taken]
        if not found and (wanted or role in _REQUIRED):
            raise repairs.error(_no_column(role, wanted, names), line)
        if len(found) > 1:
            rivals = " and ".join(quoted(names[place]) for place in found[:5])
            alike = len({names[place] for place in found}) == 1
            fix = "rename one" if alike else f"choose with workload.columns.{role}"
            raise repairs.error(f"{rivals} could each be the {role} column; {fix}", line)
        if found:
            places[role] = found[0]
    if "time" not in chosen:
        dates = [place for place, name in enumerate(names) if _split_name(name)[0] in ("date", "day")]
        if dates and dates[0] != places["time"]:
            places["date"] = dates[0]  # used if the time column turns out to hold only times of day
    return Header(line, separator, names, places, {role: _split_name(names[p])[1] for role, p in places.items()})


def _candidates(role: str, wanted: str | None, names: list[str]) -> list[int]:
    if wanted == "":  # the user wants no such column
        return []
    if wanted:
        exact = [place for place, name in enumerate(names) if name.strip() == wanted]
        return exact or [place for place, name in enumerate(names) if _words(name) == _words(wanted) != []]
    stems = [_split_name(name)[0] for name in names]
    known = [role] if role in stems else _OTHER_NAMES[role].split()
    return [place for place, stem in enumerate(stems) if stem in known]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", plain(name))


def _split_name(name: str) -> tuple[str, str | None]:
    """Reads "Watch_time (ms)" as ("watchtime", "ms")."""
    words = [word for word in _words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)) if word not in ("utc", "in")]
    for place in (-1, 0):
        if len(words) > 1 and words[place] in UNITS:
            unit = words.pop(place)
            return "".join(words), unit
    return "".join(words), None


def _no_column(role: str, wanted: str | None, names: list[str]) -> str:
    listed = ", ".join(quoted(decode_raw_bytes(name.strip())) for name in names[:30])
    problem = f'no column is called "{wanted}"' if wanted else f"found no {role} column"
    fix = f'name it in workload.columns, like columns = {{ {role} = "..." }}'
    if any(map(has_raw_bytes, names)):
        fix += "; the header is not UTF-8, so set workload.encoding too"
    if any(name[:1].isdigit() for name in names):
        fix = 'if that is a view, add a header above it, like "time,video"; else ' + fix
    return f"{problem} among {listed}; {fix}"
