"""Times that are spread over several columns, and columns that only look like times."""

import re
from collections.abc import Sequence

from vodring_loadgen.traces.columns.names import DATES, HOURS, TIMES_OF_DAY, split_name
from vodring_loadgen.traces.readings import plain
from vodring_loadgen.traces.records import Chunk

_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[apAP]\.?[mM]\.?|Z|UTC|[+-]\d\d:?\d\d)?\s*")
_TO_THE_SECOND = re.compile(r"\d\d:\d\d:\d\d")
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


def add_date(chunk: Chunk, places: dict[str, int]) -> None:
    """Adds the roles "date", "minute" and "second", if the time of day has a column of its own."""
    stems = [split_name(name)[0] for name in chunk.names]
    date = next((place for place, stem in enumerate(stems) if stem in DATES), None)
    if date is None:
        return
    if date != places["time"]:
        if any(_TIME_OF_DAY.fullmatch(plain(cell)) for cell in chunk.sample(places["time"])):
            places["date"] = date
        return
    if any(":" in cell for cell in chunk.sample(date)):
        return
    free = [place for place in range(len(stems)) if place not in places.values()]
    if (hour := next((place for place in free if stems[place] in TIMES_OF_DAY), None)) is not None:
        places.update(date=date, time=hour)
        if stems[hour] in HOURS:
            places.update((part, stems.index(part)) for part in ("minute", "second") if part in stems)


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
    elif not _TIME_OF_DAY.fullmatch(time if time.isascii() else plain(time)):
        return time
    return f"{date} {time}"
