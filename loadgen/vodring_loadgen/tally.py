"""Adds up the measured views, in memory that does not grow with their number."""

from collections import Counter
from typing import Any

from vodring.model.topology import SOURCES
from vodring_loadgen.histogram import Histogram
from vodring_loadgen.players.player import Player

_NICE_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400)  # seconds
_COUNTS = ("views", "completed", "rejected", "failed", "corrupt", "stalled_views")
_SECONDS = ("watched_seconds", "stalled_seconds")


def timeline_step(duration: float) -> float:
    """A round number of seconds that cuts `duration` into at most about 200 periods."""
    return next((step for step in _NICE_STEPS if duration / step <= 200), 86400 * (duration // (86400 * 200) + 1))


class Totals:
    """Of all views, or of those that arrived in one period."""

    __slots__ = (*_COUNTS, *_SECONDS, "bytes_by_source", "starts_by_source", "waited")
    views: int
    completed: int
    rejected: int
    failed: int
    corrupt: int
    stalled_views: int
    watched_seconds: float
    stalled_seconds: float

    def __init__(self) -> None:
        for name in (*_COUNTS, *_SECONDS):
            setattr(self, name, 0)
        self.starts_by_source = dict.fromkeys(SOURCES, 0)
        self.bytes_by_source = dict.fromkeys(SOURCES, 0)
        self.waited = dict.fromkeys(SOURCES, 0.0)  # seconds, by the source of the start

    def add(self, view: Player) -> None:
        self.views += 1
        setattr(self, view.outcome, getattr(self, view.outcome) + 1)
        self.corrupt += view.corrupt
        self.stalled_views += view.stalled > 0
        self.watched_seconds += view.watched
        self.stalled_seconds += view.stalled
        if view.wait is not None:
            self.starts_by_source[view.source] += 1
            self.waited[view.source] += view.wait
        for source, size in view.by_source.items():
            self.bytes_by_source[source] += size

    def absorb(self, other: dict[str, Any]) -> None:
        """Adds what `to_dict` wrote."""
        for name in (*_COUNTS, *_SECONDS):
            setattr(self, name, getattr(self, name) + other[name])
        for source in SOURCES:
            self.starts_by_source[source] += other["starts_by_source"][source]
            self.bytes_by_source[source] += other["bytes_by_source"][source]
            self.waited[source] += other["wait_by_source"][source] * other["starts_by_source"][source]

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_COUNTS, *_SECONDS)} | {
            "starts_by_source": dict(self.starts_by_source),
            "bytes_by_source": dict(self.bytes_by_source),
            "wait_by_source": {source: ratio(self.waited[source], self.starts_by_source[source]) for source in SOURCES},
        }


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


class Tally:
    def __init__(self, step: float) -> None:
        self.step = step
        self.waits = Histogram()
        self.errors: Counter[str] = Counter()
        self._periods: dict[int, Totals] = {}

    def add(self, view: Player) -> None:
        self._period(int(view.visit.time // self.step)).add(view)
        if view.wait is not None:
            self.waits.add(view.wait)
        if view.error:
            self.errors[view.error] += 1

    def absorb(self, result: dict[str, Any]) -> None:
        """Adds the views of another generator's result for the same workload."""
        for period in result["timeline"]["periods"]:
            self._period(round(period["start"] / self.step)).absorb(period)
        for row in result["wait_histogram"]:
            self.waits.add_row(*row)
        self.errors.update(result["errors"])

    def _period(self, index: int) -> Totals:
        if index not in self._periods:
            self._periods[index] = Totals()
        return self._periods[index]

    def to_dict(self) -> dict[str, Any]:
        periods = [{"start": index * self.step} | totals.to_dict() for index, totals in sorted(self._periods.items())]
        whole = Totals()
        for period in periods:
            whole.absorb(period)
        starts, sent = whole.starts_by_source, whole.bytes_by_source
        viewer_bytes = sum(sent.values())
        return whole.to_dict() | {
            "hit_ratio": ratio(starts["local"], whole.views),
            "video_hit_ratio": ratio(sum(starts.values()) - starts["origin"], whole.views),
            "byte_hit_ratio": ratio(viewer_bytes - sent["origin"], viewer_bytes),
            "viewer_bytes": viewer_bytes,
            "wait_seconds": self.waits.summary(),
            "stall_ratio": ratio(whole.stalled_seconds, whole.watched_seconds),
            "errors": dict(sorted(self.errors.items())),
            "wait_histogram": self.waits.rows(),
            "timeline": {"step": self.step, "periods": periods},
        }
