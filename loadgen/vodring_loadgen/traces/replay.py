"""Fits a trace's views to a scenario: in time order from 0, each with a video of the catalogue and a proxy."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from vodring.model.catalog import Catalog, Video
from vodring.model.topology import Topology
from vodring.scenario import Scenario
from vodring.scenario.catalog import CatalogSettings
from vodring.scenario.units import write_duration
from vodring.scenario.workload import Workload
from vodring_loadgen.traces.proxies import choose_proxies
from vodring_loadgen.traces.reading import read_trace
from vodring_loadgen.traces.repairs import Repairs, printable, quoted
from vodring_loadgen.traces.requests.logged import ViewRequests
from vodring_loadgen.traces.rows import BYTES, SECONDS, Rows
from vodring_loadgen.traces.videos import derive_videos, match_videos, rank_videos
from vodring_loadgen.workload.sampling import BATCH, Batch, Floats

_LENGTH = re.compile(r"duration|length|runtime|bit.?rate")
_LONG_GAP = 7 * 86400.0
_DATES = (1e8, 1e10)  # seconds since 1970 that are surely dates
_MOST_EDGES = 200  # that the summary lists
_GENERATED_ONLY = (
    *("arrivals", "rate", "peak", "shortfall", "daily_cycle"),
    *("zipf", "regional", "reverse_at", "reverse_every", "drift", "releases"),
)


class Replay:
    def __init__(self, scenario: Scenario, catalog: Catalog | None) -> None:
        workload = scenario.workload
        assert workload.trace is not None
        repairs, drawn = Repairs(workload.trace), {}
        rows, logged = read_trace(scenario, catalog, repairs)
        rank_videos(rows, repairs)
        if catalog is None:
            self.videos, drawn["size"] = derive_videos(rows, logged, scenario, repairs)
            titles = [logged.titles[video.title] for video in self.videos if logged and video.title]
            self.catalog = Catalog(self.videos, titles)
        else:
            self.videos, self.catalog = match_videos(rows, logged, catalog, repairs)
        if catalog is None and not logged and not drawn["size"]:
            _point_out_lengths(rows, scenario, repairs)
        start = _put_in_time_order(rows, workload.max_gap, repairs, routine=logged is not None)
        self._times, self._watched = rows.times, rows.videos
        self._proxies = choose_proxies(rows, scenario, repairs)
        self._shares = _shares(rows, self.videos, self.catalog, repairs)
        drawn["proxy"] = rows.proxies is None and len(Topology.of(scenario).proxies) > 1
        drawn["watched"] = workload.watch != "all" and (self._shares is None or bool(np.isnan(self._shares).any()))
        self._requests = None
        if self._shares is not None:
            at_once = math.isinf(workload.buffer) and not workload.seeks
            shared = (logged.fetched if logged else None, self.catalog, self.videos, at_once)
            self._requests = ViewRequests(*shared, rows.videos, self._shares, rows.first_request, rows.request_count)

        self.count, warmup = len(rows.times), workload.fixed_warmup
        if warmup >= self.count:
            raise repairs.error(f"workload.warmup takes all of the trace's {self.count:,} views; lower it")
        self.total = min(self.count, warmup + (workload.views or self.count))
        self.duration = float(rows.times[self.total - 1])
        self.warnings = repairs.warnings() + _unheeded_keys(workload, self.count)
        self.summary: dict[str, Any] = {
            "format": ", ".join(repairs.formats),
            "kind": "requests" if logged else "views",
            "files": sum(repairs.formats.values()),
            "rows": repairs.rows,
            "requests": 0 if rows.request_count is None else int(rows.request_count[: self.total].sum()),
            "views": self.count,
            "played": self.total,
            "videos": len(self.videos),
            "start": start,
            "seconds": float(rows.times[-1]),
            "used": [name for name, role in repairs.columns.items() if role],
            "ignored": [name for name, role in repairs.columns.items() if not role],
            "columns": {role: name for name, role in repairs.columns.items() if role},
            "skipped": repairs.skipped(),
            "edges": _views_by_edge(rows),
            "drawn": [what for what, was in drawn.items() if was],
            "guessed": repairs.guessed,
            "notes": repairs.notes(),
            **(logged.hit_ratios if logged else {}),
        }

    def batches(self) -> Iterator[Batch]:
        """The whole trace, whatever `total` is."""
        for first in range(0, self.count, BATCH):
            some = slice(first, first + BATCH)
            yield Batch(
                self._times[some],
                self._proxies[some].astype(np.int64),
                self._watched[some].astype(np.int64),
                None if self._shares is None else self._shares[some],
                None if self._requests is None else self._requests[some],
            )

    def shares(self) -> Floats:
        return np.bincount(self._watched, minlength=len(self.videos)) / self.count


def _put_in_time_order(rows: Rows, max_gap: float | None, repairs: Repairs, routine: bool) -> str | None:
    """Gives the date of the first view, if it has one. In a log, disorder and equal times are `routine`."""
    late = rows.times < np.maximum.accumulate(rows.times)
    if late.any():
        repairs.count_where("earlier than a row above it, so the trace was sorted", late, rows.lines, routine)
        rows.keep(rows.times.argsort(kind="stable").astype(np.int32))
    first = float(rows.times[0])
    rows.times -= first
    rows.times.round(6, out=rows.times)  # a float holds no more of a time since 1970
    gaps, lines = np.diff(rows.times), rows.lines[1:]
    repairs.count_where("at the same time as another row, so played in the file's order", gaps == 0, lines, routine)
    if max_gap is None:
        what = f"after over a week without a view (up to {gaps.max(initial=0) / 86400:,.0f} days)"
        repairs.count_where(f"{what}; workload.max_gap cuts it", gaps > _LONG_GAP, lines)
    elif (long := gaps > max_gap).any():
        repairs.count_where(f"the gap before it was shortened to {write_duration(max_gap)}", long, lines)
        rows.times[1:] = np.minimum(gaps, max_gap).cumsum().round(6)
    return datetime.fromtimestamp(first, UTC).isoformat(timespec="seconds") if _DATES[0] < first < _DATES[1] else None


def _point_out_lengths(rows: Rows, scenario: Scenario, repairs: Repairs) -> None:
    """Times watched become bytes at catalog.bitrate, whatever the table says of the videos' lengths or bit rates."""
    name = next((name for name, role in repairs.columns.items() if not role and _LENGTH.search(name.lower())), None)
    usual = scenario.catalog.bitrate == CatalogSettings.model_fields["bitrate"].default
    if name and usual and rows.watched_units is not None and np.any(rows.watched_units == SECONDS):
        what = (
            f"times watched were turned into bytes at the default bit rate, and the column {quoted(name)} was ignored"
        )
        advice = "set catalog.bitrate, or give workload.columns.watched a column with the share that was watched"
        repairs.guess(what, "columns.watched", advice)


def _shares(rows: Rows, videos: list[Video], catalog: Catalog, repairs: Repairs) -> Floats | None:
    if (shares := rows.watched) is None:
        return None
    durations = [((video.title and catalog.title(video.title)) or video).duration for video in videos]
    for unit, wholes in ((SECONDS, durations), (BYTES, [video.size for video in videos])):
        if np.any(which := rows.watched_units == unit):
            np.divide(shares, np.array(wholes, dtype=float).clip(1e-12)[rows.videos], out=shares, where=which)
    modelled = True if rows.request_count is None else rows.request_count == 0
    what = "more than the whole video was watched, so it is played once"
    repairs.count_where(what, (shares > 1 + 1e-9) & modelled, rows.lines)
    repairs.count_where("nothing was watched, so only the first byte is played", shares == 0, rows.lines)
    return shares.clip(0, 1, out=shares)


def _views_by_edge(rows: Rows) -> dict[str, int]:
    """The busiest first."""
    if rows.proxies is None or rows.proxy_labels is None:
        return {}
    counts = np.bincount(rows.proxies + 1, minlength=len(rows.proxy_labels) + 1)[1:]
    busiest = np.argsort(-counts, kind="stable")[:_MOST_EDGES].tolist()
    return {printable(rows.proxy_labels[number]): int(counts[number]) for number in busiest if counts[number]}


def _unheeded_keys(workload: Workload, count: int) -> list[str]:
    assert workload.trace is not None
    warnings = []
    if workload.views and workload.fixed_warmup + workload.views > count:
        left = f"{count - workload.fixed_warmup:,} views to measure"
        warnings.append(f"{workload.trace.name} has only {left}; workload.views asks for {workload.views:,}.")
    if unused := [key for key in _GENERATED_ONLY if getattr(workload, key) != Workload.model_fields[key].default]:
        warnings.append(f"The trace takes the place of these keys of [workload]: {', '.join(unused)}.")
    return warnings
