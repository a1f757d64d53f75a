"""The figures of result.json that a comparison follows. A dotted name is a key within a key."""

from typing import NamedTuple

from vodring.model.topology import SOURCES
from vodring_lab.results.intervals import Estimate
from vodring_lab.results.result import Result

FIGURES = (
    "origin_offload", "hit_ratio", "video_hit_ratio", "byte_hit_ratio",
    *(f"wait_seconds.{name}" for name in ("mean", "p50", "p95", "p99")), "stall_ratio",
    "views", "completed", "rejected", "failed", "corrupt", "viewer_bytes", "origin_bytes",
    *(f"{table}.{source}" for table in ("starts_by_source", "bytes_by_source") for source in SOURCES),
)  # fmt: skip


class Shown(NamedTuple):
    """A figure that tables and charts show."""

    name: str
    title: str
    unit: str  # "share", "seconds" or "views"
    meaning: str
    only_if_any: bool = False  # left out where it is zero throughout


SHOWN = (
    Shown("origin_offload", "origin offload", "share", "What the origin was spared, with all fill traffic counted."),
    Shown("hit_ratio", "hit ratio", "share", "Views that started from their own proxy's cache."),
    Shown("video_hit_ratio", "video hit ratio", "share", "Views that started from any cache."),
    Shown("byte_hit_ratio", "byte hit ratio", "share", "The viewers' bytes that came from a cache."),
    Shown("wait_seconds.mean", "mean wait", "seconds", "From a viewer's arrival to the first playable block.", True),
    Shown("wait_seconds.p95", "p95 wait", "seconds", "One viewer in twenty waited longer.", True),
    Shown("stall_ratio", "time stalled", "share", "Time stalled after the start, over time watched.", True),
    Shown("rejected", "rejected", "views", "Views that were turned away, in one run.", True),
    Shown("failed", "failed", "views", "Views that broke off, in one run.", True),
)


def read_figures(result: Result) -> dict[str, float]:
    """Without those that the run could not know."""
    paths = (name.partition(".") for name in FIGURES)
    values = (result[outer][inner] if inner else result[outer] for outer, _, inner in paths)
    return {name: value for name, value in zip(FIGURES, values, strict=True) if value is not None}


def write_estimate(value: Estimate | None, unit: str = "share") -> str:
    """Like "41.2% ± 1.3", the margin in the mean's unit."""
    if value is None:
        return "–"
    if unit == "share":
        digits = 2 if 0 < abs(value.mean) < 0.01 else 1
        mean, margin = f"{value.mean:.{digits}%}", f"{(value.margin or 0) * 100:.{digits}f}"
    elif unit == "seconds":
        name, scale, digits = ("s", 1, 2) if value.mean >= 1 else ("ms", 1000, 0 if value.mean >= 0.1 else 1)
        mean, margin = f"{value.mean * scale:,.{digits}f} {name}", f"{(value.margin or 0) * scale:,.{digits}f}"
    else:
        mean, margin = (f"{number:,.1f}".removesuffix(".0") for number in (value.mean, value.margin or 0))
    return mean if value.margin is None else f"{mean} ± {margin}"
