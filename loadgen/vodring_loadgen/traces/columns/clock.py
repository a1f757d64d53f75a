"""Times that are spread over several columns, and columns that only look like times."""

import re
from collections.abc import Sequence

from vodring_loadgen.traces.columns.names import DATES, HOURS, split_name, words
from vodring_loadgen.traces.readings import plain
from vodring_loadgen.traces.records import Chunk
from vodring_loadgen.traces.times import looks_like_a_moment

_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[apAP]\.?[mM]\.?|Z|UTC|[+-]\d\d:?\d\d)?\s*")
_TO_THE_SECOND = re.compile(r"\d\d:\d\d:\d\d")
_PACKED_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)")
_A_LENGTH = re.compile(r"dur|len|watch|play|view|run|elapsed|position|offset")
_PACKED_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")


def is_time_of_day(cells: list[str]) -> bool:
    return 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in cells) > len(cells)


def is_duration(chunk: Chunk, place: int) -> bool:
    """nginx's request_time is the seconds that a response took. In other tables that name is a clock, which rises."""
    if split_name(chunk.names[place])[0] != "requesttime":
        return False
    cells = chunk.sample(place)
    try:
        seconds = [float(cell) for cell in cells]
    except ValueError:
        return False
    has_another = any(split_name(name)[0].startswith(("time", "date", "msec")) for name in chunk.names)
    as_nginx_writes = max(seconds, default=0) < 10 and all(cell[-4:-3] == "." for cell in cells)
    return max(seconds, default=0) < 1e5 and (has_another or as_nginx_writes or seconds != sorted(seconds))


def add_date(chunk: Chunk, places: dict[str, int], time_given: bool) -> None:
    """Adds the roles "date", "minute" and "second", if the time of day has a column of its own."""
    names, time = ["".join(words(name)) for name in chunk.names], places["time"]
    free = [place for place in range(len(names)) if place not in places.values()]
    cells = chunk.sample(time)
    if is_time_of_day(cells) or (cells and all(map(_PACKED_TIME.fullmatch, cells))) or names[time] in HOURS:
        named = (p for p in free if names[p].endswith(DATES) or split_name(chunk.names[p])[0] in DATES)
        dates = [*named, *(p for p in free if names[p].isdigit() and p == time - 1)]  # without a header, its neighbour
        if (date := next((place for place in dates if any(map(looks_like_a_date, chunk.sample(place)))), None)) is None:
            return
        places["date"] = date
    elif not time_given and split_name(chunk.names[time])[0] in DATES and not any(":" in cell for cell in cells):
        hours = [place for place in free if names[place].removesuffix("utc") in HOURS]
        hours += [p for p in free if not _A_LENGTH.search(names[p]) and is_time_of_day(chunk.sample(p))]
        if not hours:
            return
        places.update(date=time, time=hours[0])
    if "date" in places and names[places["time"]] in HOURS:
        places.update((part, names.index(part)) for part in ("minute", "second") if part in names)


def looks_like_a_date(cell: str) -> bool:
    return bool(_PACKED_DATE.fullmatch(cell)) or looks_like_a_moment(cell)


def time_cells(chunk: Chunk, places: dict[str, int]) -> Sequence[str]:
    times = chunk.column(places["time"])
    if "date" not in places:
        return times
    dates = chunk.column(places["date"])
    if set(map(len, dates)) == {10} and all(map(_TO_THE_SECOND.fullmatch, times)):  # as in W3C logs
        return list(map(" ".join, zip(dates, times, strict=True)))
    zeros = ["0"] * len(times)
    minutes, seconds = (chunk.column(places[part]) if part in places else zeros for part in ("minute", "second"))
    return list(map(_joined, dates, times, minutes, seconds))


def _joined(date: str, time: str, minute: str, second: str) -> str:
    if len(date) == 8 and (packed := _PACKED_DATE.fullmatch(date)):
        date = "-".join(packed.groups())
    if ":" not in time and time.strip().isdigit() and len(time.strip()) <= 2:
        time = ":".join(part.strip().zfill(2) for part in (time, minute, second))
    elif packed := _PACKED_TIME.fullmatch(time):
        time = ":".join(packed.groups())
    elif not _TIME_OF_DAY.fullmatch(time if time.isascii() else plain(time)):
        return time
    return f"{date} {time}"
