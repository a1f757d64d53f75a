"""Gathers the requests that fetched a video's bytes, from chunks of any format, into compact arrays."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.columns.clock import time_cells
from vodring_loadgen.traces.columns.names import split_name
from vodring_loadgen.traces.names import Names
from vodring_loadgen.traces.records import BLANK, Chunk
from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.requests import cells
from vodring_loadgen.traces.requests.dropped_queries import DroppedQueries
from vodring_loadgen.traces.requests.ranges import ranges_in_queries, read_amounts
from vodring_loadgen.traces.requests.targets import BESIDE_SEGMENTS, MANIFEST, NO_VIDEO, UNMATCHED, Targets
from vodring_loadgen.traces.rows import Ints
from vodring_loadgen.traces.times import TimeColumn, looks_like_a_moment
from vodring_loadgen.workload.sampling import Flags, Floats

WHOLE, PART, EITHER = range(3)  # a response: 200, 206, or in a log without a status
NOT_A_VIDEO = "it does not ask for a video"


@dataclass
class Requests:
    """One entry a request in each array. A column that the log lacks is None; a cell that it lacks is NaN or -1."""

    lines: Ints
    times: Floats
    targets: Ints
    answers: Ints  # WHOLE, PART or EITHER
    players: Ints | None  # the high half is the client's checksum
    starts: Floats | None  # of a range; below zero, from the end
    lengths: Floats | None  # bytes sent
    sizes: Floats | None  # of the whole object; below zero, the least that it can be
    edges: Ints | None
    hits: Ints | None

    def keep(self, which: Flags | Ints) -> None:
        for field in fields(self):
            if (column := getattr(self, field.name)) is not None:
                setattr(self, field.name, column[which])

    def skip(self, why: str, which: Flags, repairs: Repairs) -> None:
        repairs.count_where(f"skipped, as {why}", which, self.lines)
        if which.any():
            self.keep(~which)


class _Column:
    """Takes no memory until it has a value."""

    def __init__(self, typecode: str, blank: float) -> None:
        self._values, self._blank, self._blanks = array(typecode), blank, 0

    def extend(self, values: NDArray[Any] | None, count: int) -> None:
        if values is None or (math.isnan(self._blank) and np.isnan(values).all()):
            self._blanks += count
        else:
            self._fill()
            self._values.frombytes(values.astype(self._values.typecode).tobytes())

    def finish(self) -> Any:
        if not self._values:
            return None
        self._fill()
        return np.frombuffer(self._values, self._values.typecode)

    def _fill(self) -> None:
        self._values.frombytes(np.full(self._blanks, self._blank, self._values.typecode).tobytes())
        self._blanks = 0


class RequestLog:
    def __init__(self, keys: TraceKeys, repairs: Repairs, separator: str) -> None:
        self.targets = Targets(keys)
        self.dropped_queries = DroppedQueries(keys)
        self.manifest_players = array("Q")
        self.edge_labels: list[str] | None = None
        self._repairs, self._separator, self._count = repairs, separator, 0
        self._times, self._edges, self._edge_rows = TimeColumn(keys), Names(), 0
        self._columns = {
            name: _Column(typecode, blank)
            for name, typecode, blank in (
                *(("lines", "I", 0), ("targets", "q", 0), ("answers", "b", 0), ("players", "Q", 0)),
                *(("starts", "d", math.nan), ("lengths", "d", math.nan), ("sizes", "d", math.nan)),
                ("hits", "b", cells.UNSAID),
            )
        }

    def start_file(self, chunk: Chunk, places: dict[str, int]) -> Chunk:
        name = chunk.names[places["time"]]
        # A time since 1970 shows its own unit; nginx's $msec and Akamai's reqTimeSec are both in seconds.
        dated = any(map(looks_like_a_moment, chunk.sample(places["time"])[:5]))
        self._times.name_column(name, None if dated else split_name(name)[1])
        return chunk

    def add(self, chunk: Chunk, places: dict[str, int]) -> None:
        repairs, lines = self._repairs, np.array(chunk.lines)
        text = {role: chunk.column(place) for role, place in places.items() if role not in ("time", "date")}
        wanted = np.ones(len(lines), bool)

        def skip(why: str, which: Any, routine: bool = False) -> None:
            which = np.asarray(which) & wanted
            repairs.count_where(f"skipped, as {why}", which, lines, routine)
            wanted[which] = False

        methods, urls = cells.split_requests(text["video"])
        for column in (methods, text.get("method")):
            if column is not None and set(column) != {"GET"}:
                skip("it is not a GET", [method.strip().upper() not in ("GET", "") for method in column])
        answers = np.full(len(lines), EITHER)
        if "status" in text:
            status = np.array(cells.statuses.each(text["status"]))
            skip("its status is empty or unreadable", status < 0)
            skip("its status is not 200 or 206", (status != 200) & (status != 206))
            answers = np.where(status == 200, WHOLE, PART)
        if "at-edge" in text:
            skip(
                "it came from another cache, not a viewer", [cell.lower() in ("false", "0") for cell in text["at-edge"]]
            )

        paths, queries = _split_queries(urls, text.get("query"))
        if in_query := ranges_in_queries(queries):  # the server answers such a request with 200
            answers = np.where(list(map(bool, in_query)), PART, answers)
            text["range"] = [own or cell for own, cell in zip(in_query, text.get("range", in_query), strict=True)]
        players = _players(text, queries)
        targets, asked = np.zeros(len(lines), np.int64), np.flatnonzero(wanted)
        blank = [""] * len(lines)
        targets[asked] = self.targets.find(
            *(_some(column, asked) for column in (text.get("host", blank), paths, queries, text.get("type", blank)))
        )
        if players is not None:
            self.manifest_players.extend(np.unique(players[targets == MANIFEST]).tolist())
        skip(NOT_A_VIDEO, targets == NO_VIDEO)
        skip("it does not fit workload.url_pattern", targets == UNMATCHED)
        beside = (targets == MANIFEST) | (targets == BESIDE_SEGMENTS)
        skip("it is a manifest, subtitles, a key or an initialization segment", beside, routine=True)

        starts, lengths, sizes = read_amounts(text, answers == WHOLE, chunk, places)
        if "bytes" in text and (uncounted := np.isnan(lengths)).any():
            what = "the bytes sent are empty or unreadable, and were taken as none; check workload.columns.bytes"
            repairs.count_where(what, uncounted & wanted, lines)
            lengths[uncounted] = 0
        if players is not None and (nameless := players == 0).any():
            players[nameless] = lines[nameless]
            if (nameless & wanted).any():
                what = "some requests do not say who asked, so each of those is a view of its own"
                repairs.guess(what, "columns.client", "name the client's address or session in workload.columns.client")
        hits = None if "cache" not in text else np.array(cells.hits.each(text["cache"]))
        if hits is not None and chunk.names[places["cache"]].endswith("cacheHit"):  # Google leaves out a false one
            hits = np.maximum(hits, cells.MISS)
        kept = np.flatnonzero(wanted)
        if self.dropped_queries.room and any(queries):
            askers = (lines if players is None else players)[kept].tolist()
            self.dropped_queries.add(targets[kept].tolist(), _some(queries, kept), askers)
        found = (lines, targets, answers, players, starts, lengths, sizes, hits)
        for store, values in zip(self._columns.values(), found, strict=True):
            store.extend(None if values is None else values[kept], len(kept))
        self._times.extend(_some(time_cells(chunk, places), kept), lines[kept].tolist())
        if "proxy" in text:
            self._edges.extend([""] * (self._count - self._edge_rows))
            self._edges.extend("" if cell in BLANK else cell for cell in _some(text["proxy"], kept))
            self._edge_rows = self._count + len(kept)
        self._count += len(kept)
        repairs.check_length(self._count)

    def finish(self) -> Requests | None:
        """Gives up its arrays. None if no request is left."""
        if not self._count:
            return None
        repairs, columns = self._repairs, {name: self._columns.pop(name).finish() for name in list(self._columns)}
        hint = {0} if self._separator == "," else set()
        columns |= {"times": self._times.finish(repairs, columns["lines"], hint), "edges": None}
        if self._edge_rows:
            self._edges.extend([""] * (self._count - self._edge_rows))
            columns["edges"], self.edge_labels = self._edges.finish(repairs, columns["lines"])
        requests = Requests(**columns)
        del self._times, self._edges, columns
        requests.skip("the time is unreadable", np.isnan(requests.times), repairs)
        return requests


def _some(column: Sequence[str], places: Ints) -> Sequence[str]:
    return column if len(places) == len(column) else [column[place] for place in places.tolist()]


def _split_queries(urls: Sequence[str], own_column: Sequence[str] | None) -> tuple[Sequence[str], Sequence[str]]:
    queries = [""] * len(urls) if own_column is None else ["" if q == "-" else q.lstrip("?") for q in own_column]
    if "?" not in "".join(urls):
        return urls, queries
    parts = [url.partition("?") for url in urls]
    return [part[0] for part in parts], [part[2] or query for part, query in zip(parts, queries, strict=True)]


def _players(text: dict[str, Sequence[str]], queries: Sequence[str]) -> Ints | None:
    """Zero for a request that does not say who asked."""
    sessions = cells.cmcd_sessions(queries)
    if not (text.keys() & {"client", "forwarded", "session"} or sessions):
        return None
    clients, forwarded = cells.clients(text.get("client", [""] * len(queries)), text.get("forwarded"))
    rest = np.zeros(len(queries), np.uint64) if forwarded is None else np.array(forwarded, np.uint64)
    players = np.array(clients, np.uint64) << np.uint64(32)
    for weight, column in ((5, text.get("session")), (7, sessions), (3, text.get("agent"))):
        named = (players | rest) != 0  # an agent alone names nobody
        if column is not None:
            rest += np.array(cells.checksums.each(column), np.uint64) * np.uint64(weight)
    return np.where(named, players | rest & np.uint64(2**32 - 1), np.uint64(0))
