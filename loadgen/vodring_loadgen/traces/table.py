"""A table of views, in any format: one row is one view."""

import re
import zlib
from array import array
from collections.abc import Sequence

import numpy as np

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.amounts import UNITS, SizeColumn, WatchedColumn
from vodring_loadgen.traces.columns.clock import time_cells
from vodring_loadgen.traces.columns.names import split_name
from vodring_loadgen.traces.names import Names
from vodring_loadgen.traces.readings import plain
from vodring_loadgen.traces.records import Chunk
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.rows import Rows
from vodring_loadgen.traces.times import TimeColumn
from vodring_loadgen.traces.urls import Place, Queries, is_url, split_url, video_ids

_MEASURED = ("time", "size", "watched")
_QUERY = re.compile(r"\?[\w.%-]+=")  # a title may have a question mark too
# Columns that are ignored, but whose names suggest that they hold what the trace otherwise lacks.
_HINTS = {
    "watched": re.compile(r"watch|percent|pct|progress|complet|viewed|played|dwell"),
    "size": re.compile(r"size|bytes"),
}


class ViewTable:
    def __init__(self, keys: TraceKeys, repairs: Repairs, separator: str) -> None:
        self._keys, self._repairs, self._separator = keys, repairs, separator
        self._lines, self._clients = array("I"), array("I")
        self._times, self._videos, self._proxies = TimeColumn(keys), Names(), Names()
        self._units: dict[str, str | None] = {}
        self._roles: set[str] = set()

    def __len__(self) -> int:
        return len(self._lines)

    def start_file(self, chunk: Chunk, places: dict[str, int]) -> Chunk:
        """Takes the units from the columns' names, or from a first row that has nothing else."""
        units = {role: split_name(chunk.names[places[role]])[1] for role in _MEASURED if role in places}
        first = {role: plain(chunk.column(places[role])[0]).strip("()[]") for role in units}
        if not any(map(str.isdigit, first["time"])) and (named := {r: u for r, u in first.items() if u in UNITS}):
            units |= named
            self._repairs.count("read as the columns' units", chunk.lines[0])
            chunk = chunk.without_first()
        if not self._units:
            keys, self._units = self._keys, dict.fromkeys(_MEASURED) | units
            self._times.name_column(chunk.names[places["time"]], units["time"])
            self._sizes = SizeColumn(keys, units.get("size"))
            self._watched = WatchedColumn(keys, keys.watched_unit or units.get("watched"))
        elif other := next((role for role, unit in units.items() if unit != self._units[role]), None):
            raise self._repairs.error(f"its {other} is in another unit than in the files before it; make them alike")
        return chunk

    def add(self, chunk: Chunk, places: dict[str, int]) -> None:
        for role in ("size", "watched", "proxy", "client"):
            if role in places and role not in self._roles:  # the rows so far had no such column
                self._roles.add(role)
                self._extend(role, [""] * len(self._lines), self._lines)
        self._lines.extend(chunk.lines)
        self._repairs.check_length(len(self._lines))
        self._times.extend(time_cells(chunk, places), chunk.lines)
        self._videos.extend(chunk.column(places["video"]))
        for role in self._roles:
            self._extend(role, chunk.column(places[role]) if role in places else [""] * len(chunk.lines), chunk.lines)

    def _extend(self, role: str, cells: Sequence[str], lines: Sequence[int]) -> None:
        if role == "proxy":
            self._proxies.extend(cells)
        elif role == "client":
            self._clients.extend([zlib.crc32(cell.strip().encode(errors="replace")) for cell in cells])
        else:
            (self._sizes if role == "size" else self._watched).extend(cells, lines)

    def finish(self) -> Rows:
        repairs, times, sizes, watched = self._repairs, self._times, self._sizes, self._watched
        lines = np.frombuffer(self._lines, np.uint32)
        proven = times.numbers.proven | sizes.numbers.proven | watched.numbers.proven

        def decimal_hint(column: TimeColumn | SizeColumn | WatchedColumn) -> set[int]:
            # Where commas separate the fields, a point in a number is a decimal point unless the file shows otherwise.
            return proven or ({0} if self._separator == "," and "." in column.numbers.first_open_text else set())

        seconds = times.finish(repairs, lines, decimal_hint(times))
        rows = Rows(lines, seconds, *self._videos.finish(repairs, lines, self._video_ids))
        if "size" in self._roles:
            rows.sizes = sizes.finish(repairs, lines, decimal_hint(sizes))
        if "proxy" in self._roles:
            rows.proxies, rows.proxy_labels = self._proxies.finish(repairs, lines)
        if "client" in self._roles:
            rows.clients = np.frombuffer(self._clients, np.uint32)
        if "watched" in self._roles:
            rows.watched, rows.watched_units = watched.finish(repairs, lines, decimal_hint(watched))
        rows.skip("the time is empty or unreadable", np.isnan(rows.times), repairs)
        rows.skip("no video is named", rows.videos < 0, repairs)
        self._point_out_ignored()
        return rows

    def _video_ids(self, names: list[str]) -> list[str]:
        queries, places, ids = Queries(self._keys), {}, list(names)
        for number, name in enumerate(names):
            path, _, query = name.partition("#")[0].partition("?")
            if is_url(name):
                host, path = split_url(path)
                places[number] = Place(host, path + queries.kept(path, query))
            elif _QUERY.search(name) and " " not in name:
                ids[number] = path + queries.kept(path, query)
        for number, name in zip(places, video_ids(list(places.values()), self._keys, self._repairs), strict=True):
            ids[number] = name
        queries.report([*ids, *(place.path for place in places.values())], self._repairs)
        return ids

    def _point_out_ignored(self) -> None:
        ignored = [name for name, role in self._repairs.columns.items() if role is None]
        for role, hint in _HINTS.items():
            name = next((name for name in ignored if hint.search(name.lower())), None)
            if name and role not in self._roles and getattr(self._keys.columns, role) is None:
                holds = "how much was watched" if role == "watched" else "the whole video's size"
                advice = f'if it is {holds}, set workload.columns.{role} = {quoted(name)}; if not, set it to ""'
                self._repairs.guess(f"the column {quoted(name)} was ignored", f"columns.{role}", advice)
