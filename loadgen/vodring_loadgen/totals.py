"""Sums over some views: those of one period, one site or one kind of viewer."""

from typing import Any

from vodring.model.topology import SOURCES
from vodring_loadgen.histogram import Histogram
from vodring_loadgen.players.player import Player

_COUNTS = ("views", "completed", "rejected", "failed", "corrupt", "stalled_views", "failovers")
_SECONDS = ("watched_seconds", "stalled_seconds")


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


class Totals:
    """A view that was not timed counts for bytes, ratios and waits, but not for stalls and quality."""

    def __init__(self) -> None:
        self.sums: dict[str, float] = dict.fromkeys((*_COUNTS, *_SECONDS), 0)
        self.starts_by_source = dict.fromkeys(SOURCES, 0)
        self.bytes_by_source = dict.fromkeys(SOURCES, 0)
        self.waited = dict.fromkeys(SOURCES, 0.0)  # seconds, by the source of the start
        self.untimed = dict.fromkeys(("views", "watched_seconds"), 0.0)
        self.ladder = dict.fromkeys(("views", "watched_seconds", "bits", "switches"), 0.0)

    def add(self, view: Player) -> None:
        sums = self.sums
        sums["views"] += 1
        sums[view.outcome] += 1
        sums["corrupt"] += view.corrupt
        sums["failovers"] += view.failovers
        sums["watched_seconds"] += view.watched
        if view.wait is not None:
            self.starts_by_source[view.source] += 1
            self.waited[view.source] += view.wait
        for source, size in view.by_source.items():
            self.bytes_by_source[source] += size
        if not view.timed:
            _add_to(self.untimed, {"views": 1, "watched_seconds": view.watched})
            return
        sums["stalled_views"] += view.stalled > 0
        sums["stalled_seconds"] += view.stalled
        if view.played_bits:
            played = {"views": 1, "watched_seconds": view.watched, "bits": view.played_bits, "switches": view.switches}
            _add_to(self.ladder, played)

    def absorb(self, other: dict[str, Any]) -> None:
        """Adds what `to_dict` wrote."""
        other = {"failovers": 0} | other  # the first release did not count them
        _add_to(self.sums, {name: other[name] for name in self.sums})
        _add_to(self.untimed, other.get("untimed", {}))
        _add_to(self.ladder, other.get("ladder", {}))
        for source in SOURCES:
            self.starts_by_source[source] += other["starts_by_source"][source]
            self.bytes_by_source[source] += other["bytes_by_source"][source]
            self.waited[source] += other["wait_by_source"][source] * other["starts_by_source"][source]

    def to_dict(self) -> dict[str, Any]:
        waits = {s: ratio(self.waited[s], self.starts_by_source[s]) for s in SOURCES}
        return {
            **self.sums,
            "starts_by_source": dict(self.starts_by_source),
            "bytes_by_source": dict(self.bytes_by_source),
            "wait_by_source": waits,
            **{
                name: dict(sums) for name, sums in (("untimed", self.untimed), ("ladder", self.ladder)) if sums["views"]
            },
        }

    def figures(self, waits: Histogram) -> dict[str, Any]:
        """The sums, and the headline figures that follow from them."""
        starts, sent, ladder, sums = self.starts_by_source, self.bytes_by_source, self.ladder, self.to_dict()
        viewer_bytes = sum(sent.values())
        quality = {
            "mean_bitrate": ratio(ladder["bits"], ladder["watched_seconds"]),
            "switches": ratio(ladder["switches"], ladder["views"]),
        }
        return sums | {
            "hit_ratio": ratio(starts["local"], sums["views"]),
            "video_hit_ratio": ratio(sum(starts.values()) - starts["origin"], sums["views"]),
            "byte_hit_ratio": ratio(viewer_bytes - sent["origin"], viewer_bytes),
            "viewer_bytes": viewer_bytes,
            "wait_seconds": waits.summary(),
            "stall_ratio": stall_ratio(sums),
            **({"quality": quality} if ladder["views"] else {}),
            "wait_histogram": waits.rows(),
        }


def stall_ratio(sums: dict[str, Any]) -> float:
    return ratio(sums["stalled_seconds"], sums["watched_seconds"] - sums.get("untimed", {}).get("watched_seconds", 0))


def _add_to(sums: dict[str, float], more: dict[str, float]) -> None:
    for name, value in more.items():
        sums[name] += value
