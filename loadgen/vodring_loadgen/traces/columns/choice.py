"""Gives each role its column. The same code serves every format, since formats differ only in their names."""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

from vodring.scenario.trace import Columns, TraceKeys
from vodring_loadgen.traces.amounts import read_status
from vodring_loadgen.traces.columns.clock import add_date, is_duration, is_time_of_day, looks_like_a_date
from vodring_loadgen.traces.columns.names import (
    DATES,
    IN_LOGS,
    IN_TABLES,
    NEED_A_UNIT,
    places_called,
    split_name,
    words,
)
from vodring_loadgen.traces.columns.refusals import no_column, only_one
from vodring_loadgen.traces.records import Chunk
from vodring_loadgen.traces.repairs import Repairs, UnknownFormatError, quoted
from vodring_loadgen.traces.times import looks_like_a_moment

Kind = Literal["views", "requests"]

_REQUIRED = ("time", "video")
_RANKS = {role: {name: rank for rank, name in enumerate(names.split())} for role, names in IN_LOGS.items()}
_RANGES = ("range", "content-range", "range-start")
_OF_RESPONSES = ("bytes", "length", "size", "type", "status")
_ANOTHER_HOP = re.compile(r"upstream|origin|backend|geo|kubernetes|resource|labels", re.IGNORECASE)
_STREAMED = re.compile(r"\.(?:m3u8|mpd|m4s)(?:$|[? ])|\d\.ts(?:$|[? ])")
# A name like "status" or "type" may mean anything, so these roles are told by their cells too.
_FORMS: dict[str, Callable[[str], object]] = {
    "status": lambda cell: read_status(cell) >= 0,
    "method": re.compile(r"\s*(?:GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|PURGE)\s*", re.IGNORECASE).fullmatch,
    "range": re.compile(r"\s*(?:bytes[= ](?:\d+-\d*|-\d+).*|\d+-\d*\s*)", re.IGNORECASE).fullmatch,
    "type": re.compile(r"\s*[a-z]+(?:/|%2F)", re.IGNORECASE).match,
    "video": lambda cell: cell not in ("GET", "HEAD", "POST"),
}


class Choice(NamedTuple):
    kind: Kind
    places: dict[str, int]  # by role


def choose_columns(chunk: Chunk, keys: TraceKeys, repairs: Repairs, line: int, kind: Kind | None = None) -> Choice:
    """`line` is the header's. Without a `kind`, the fields tell it."""
    names = list(chunk.names)

    def fail(problem: str) -> Exception:
        return repairs.error(problem, line)

    given = _given(names, keys.columns, fail)
    in_log = _in_log(chunk, keys.columns, given)
    kind = kind or keys.trace_kind or _kind(chunk, keys, in_log)
    places = in_log if kind == "requests" else _in_table(chunk, keys.columns, given, fail)
    if missing := next((role for role in _REQUIRED if role not in places), None):
        raise repairs.error(no_column(missing, None, names), line, UnknownFormatError)
    if "time" not in given and is_duration(chunk, places["time"]):
        problem = f"{quoted(names[places['time']])} is how long each request took, and no column says when it came"
        raise fail(f"{problem}; log the time too, or name its column in workload.columns.time")
    if keys.columns.date is None:
        add_date(chunk, places, time_given="time" in given)
    repairs.use_columns(names, places)
    _point_out_doubts(chunk, Choice(kind, places), keys.columns, repairs)
    return Choice(kind, places)


def count_roles(names: list[str], columns: Columns) -> int:
    """How many of time and video a header would have."""
    return sum(_has(role, names, columns) for role in _REQUIRED)


def missing_column(names: list[str], columns: Columns, separator: str) -> str:
    role = next((role for role in _REQUIRED if not _has(role, names, columns)), "time")
    return no_column(role, getattr(columns, role), names, separator)


def _point_out_doubts(chunk: Chunk, choice: Choice, columns: Columns, repairs: Repairs) -> None:
    names, places = list(chunk.names), choice.places
    video = names[places["video"]]
    if columns.video is None and words(video) in (["id"], ["key"]) and len(places) < min(len(names), 8):
        what = f"the column {quoted(video)} was taken as the video"
        repairs.guess(what, "columns.video", "name the right column in workload.columns.video")
    if choice.kind == "requests" and "status" not in places and columns.status is None:
        what = "no column has the HTTP status, so failed requests count too"
        repairs.guess(what, "columns.status", 'name it in workload.columns.status, or set that to "" if there is none')


def _has(role: str, names: list[str], columns: Columns) -> bool:
    if (wanted := getattr(columns, role)) is not None:
        return bool(places_called(wanted, names))
    return bool(_table_candidates(role, names) or _log_candidates(role, names))


def _given(names: list[str], columns: Columns, fail: Callable[[str], Exception]) -> dict[str, int]:
    places = {}
    for role, wanted in columns.given.items():
        if wanted != "":
            found = places_called(wanted, names)
            if not found:
                raise fail(no_column(role, wanted, names))
            places[role] = only_one(role, found, names, fail)
    return places


def _kind(chunk: Chunk, keys: TraceKeys, places: dict[str, int]) -> Kind:
    if "video" not in places or "time" not in places or keys.columns.watched:
        return "views"
    targets = chunk.sample(places["video"])
    paths = any("/" in target for target in targets)
    if keys.url_pattern or keys.log_format or keys.columns.bytes:
        return "requests"
    if _table_candidates("watched", list(chunk.names)) and keys.columns.watched is None:
        return "views"
    cells = {role: chunk.sample(places[role]) for role in ("method", "status", *_RANGES) if role in places}
    answered = not {200, 206}.isdisjoint(map(read_status, cells.get("status", ())))
    if cells.get("method") or answered or (paths and any(cells.values())):
        return "requests"
    count = "".join(words(chunk.names[places["bytes"]])) if "bytes" in places else "size"
    sent = count != "size" and (paths or count not in ("bytes", "totalbytes"))  # those may be a video's size
    streamed = any(_STREAMED.search(target) and ".m3u8" not in target and ".mpd" not in target for target in targets)
    return "requests" if streamed or sent or any(t.startswith("GET ") for t in targets) else "views"


def _in_log(chunk: Chunk, columns: Columns, given: dict[str, int]) -> dict[str, int]:
    places = {role: place for role, place in given.items() if role != "watched"}
    for role in IN_LOGS:
        if getattr(columns, role.removeprefix("content-").partition("-")[0], None) is not None:
            continue
        # Squid writes the cache's result and the status in one field.
        taken = [place for other, place in places.items() if (other, role) != ("status", "cache")]
        found = [place for place in _log_candidates(role, list(chunk.names)) if place not in taken]
        if role in _REQUIRED:
            found += _table_candidates(role, list(chunk.names), {*taken, *found})
        if role == "time":
            found = _likeliest_times(chunk, found)
        elif form := _FORMS.get(role):
            found = [place for place in found if _mostly(form, chunk.sample(place))]
        if found:
            places[role] = next((place for place in found if chunk.sample(place)), found[0])
    return places


def _log_candidates(role: str, names: list[str]) -> list[int]:
    """Best first. A nested field goes by its whole name, or by the end of it."""
    ranks, found = _RANKS[role], []
    for place, name in enumerate(names):
        parts = name.split(".")[-8:]
        for depth in range(len(parts)):
            above = ".".join(parts[:depth]).lower()
            if _ANOTHER_HOP.search(above) or (role in _OF_RESPONSES and re.search(r"(?<!http)req", above)):
                break
            if role in ("proxy", "time") and "header" in above:
                break
            if (rank := ranks.get("".join(words(" ".join(parts[depth:]))))) is not None:
                found.append((rank, depth, place))
    return [place for *_, place in sorted(found)]


def _likeliest_times(chunk: Chunk, found: list[int]) -> list[int]:
    def doubt(place: int) -> int:
        cells = chunk.sample(place)
        if cells and _mostly(looks_like_a_moment, cells):
            return 2 if split_name(chunk.names[place])[0] in DATES else 0
        return 1 if is_time_of_day(cells) else 3 + is_duration(chunk, place)

    return sorted(found, key=doubt)


def _in_table(
    chunk: Chunk, columns: Columns, given: dict[str, int], fail: Callable[[str], Exception]
) -> dict[str, int]:
    names, places = list(chunk.names), {role: place for role, place in given.items() if role in (*IN_TABLES, "date")}
    for role in IN_TABLES:
        if getattr(columns, role) is not None or (role == "client" and "proxy" not in places):
            continue  # in a table, a client only serves to choose among a site's proxies
        found = _table_candidates(role, names, set(given.values()))
        if role == "time":
            clocks = [place for place in found if not is_duration(chunk, place)]
            found = clocks or _table_candidates(role, names, {*given.values(), *found}) or found
            if len(found) > 1 and (of_day := [place for place in found if is_time_of_day(chunk.sample(place))]):
                found = of_day if any(split_name(names[place])[0] in DATES for place in found) else found
            # A column "day" may count days, or name the day of the week.
            found = [p for p in found if words(names[p]) != ["day"] or any(map(looks_like_a_date, chunk.sample(p)))]
        if role in _REQUIRED and not found:
            found = [place for place in _log_candidates(role, names) if place not in given.values()][:1]
        if found:
            places[role] = found[0] if role == "client" else only_one(role, found, names, fail)
    return places


def _table_candidates(role: str, names: list[str], taken: set[int] | None = None) -> list[int]:
    split = [("", None) if place in (taken or ()) else split_name(name) for place, name in enumerate(names)]
    stems = [stem if unit or stem not in NEED_A_UNIT else "" for stem, unit in split]
    for known in (role, *IN_TABLES[role]):
        if found := [place for place, stem in enumerate(stems) if stem in known.split()]:
            return found
    return []


def _mostly(fits: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(bool(fits(cell)) for cell in cells) >= len(cells)
