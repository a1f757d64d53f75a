"""The figures that are read from one run's result."""

from collections.abc import Callable
from dataclasses import dataclass

from vodring_lab.results.files import Result


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    read: Callable[[Result], float]
    unit: str = ""
    digits: int = 3

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def proxies(result: Result) -> list[Result]:
    return [node for node in result["nodes"].values() if node["role"] == "proxy"]


def share_of_starts(key: str, label: str, *sources: str) -> Measure:
    return Measure(key, label, lambda result: sum(result["starts_by_source"][s] for s in sources) / result["views"])


HITS = Measure("hit_ratio", "hit ratio", lambda result: result["hit_ratio"])
VIDEO_HITS = Measure("video_hit_ratio", "video hit ratio", lambda result: result["video_hit_ratio"])
BYTE_HITS = Measure("byte_hit_ratio", "byte hit ratio", lambda result: result["byte_hit_ratio"])
ORIGIN_TRAFFIC = Measure("origin_traffic", "origin bytes per byte viewed", lambda result: 1 - result["origin_offload"])
STALLS = Measure("stall_ratio", "rebuffering ratio", lambda result: result["stall_ratio"], digits=4)
WAIT = Measure("wait_seconds", "mean start-up time", lambda result: result["wait_seconds"]["mean"], "s", 1)
SHORT_WAIT = Measure("wait_ms", "mean start-up time", lambda result: 1000 * result["wait_seconds"]["mean"], "ms", 1)
REJECTED = Measure("rejected_share", "share rejected", lambda result: result["rejected"] / result["views"])

# A policy can raise its hit ratio at the cost of origin traffic or rebuffering, so these two are in every table.
COSTS = (ORIGIN_TRAFFIC, STALLS)
