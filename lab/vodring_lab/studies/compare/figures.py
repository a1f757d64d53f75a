"""The figures of result.json that a comparison follows. A dotted name is a key within a key."""

import math
from typing import NamedTuple

from vodring.model.topology import SOURCES
from vodring_lab.results.files import Result
from vodring_lab.results.intervals import Estimate
from vodring_lab.results.wording import PART_COLUMNS, figure_at, part_figure

FIGURES = (
    "origin_offload", "hit_ratio", "video_hit_ratio", "byte_hit_ratio",
    *(f"wait_seconds.{name}" for name in ("mean", "p50", "p95", "p99")), "stall_ratio",
    "views", "completed", "rejected", "failed", "corrupt", "viewer_bytes", "origin_bytes",
    *(f"{table}.{source}" for table in ("starts_by_source", "bytes_by_source") for source in SOURCES),
    "quality.mean_bitrate", "quality.switches", "cache_written_bytes", "origin_mean_rate", "origin_peak_rate",
    "prefetch.bytes", "prefetch.wasted_bytes", "cost.origin", "cost.cache", "cost.total", "failovers", "warmup_views",
)  # fmt: skip


class Shown(NamedTuple):
    """A figure that tables and charts show."""

    name: str
    title: str
    unit: str  # "share", "seconds", "views", "size", "bitrate", "rate" (of bytes), "decimal" or "money"
    meaning: str
    only_if_any: bool = False  # left out where it is zero throughout


SHOWN = (
    Shown(
        "origin_offload",
        "origin offload",
        "share",
        "The share of the viewers' bytes that the origin did not have to send. Traffic that fills caches is counted.",
    ),
    Shown("hit_ratio", "hit ratio", "share", "Views that started from their own proxy's cache."),
    Shown("video_hit_ratio", "video hit ratio", "share", "Views that started from any cache."),
    Shown("byte_hit_ratio", "byte hit ratio", "share", "The viewers' bytes that came from a cache."),
    Shown("wait_seconds.mean", "start-up time", "seconds", "The mean time from arrival until playing starts.", True),
    Shown("wait_seconds.p95", "p95 start-up time", "seconds", "One viewer in twenty waited longer.", True),
    Shown("stall_ratio", "rebuffering", "share", "Time stalled after the start, as a share of the time watched.", True),
    Shown("quality.mean_bitrate", "bit rate", "bitrate", "The mean over the seconds watched.", True),
    Shown("quality.switches", "switches", "decimal", "Changes of rendition in one view.", True),
    Shown("origin_peak_rate", "origin peak rate", "rate", "The 95th percentile of five-minute means.", True),
    Shown("cache_written_bytes", "written to caches", "size", "In one run. This is what wears out an SSD.", True),
    Shown(
        "prefetch.wasted_bytes", "prefetch wasted", "size", "Fetched ahead of a viewer who never asked for it.", True
    ),
    Shown("cost.total", "monthly cost", "money", "Origin traffic at the measured rate, plus the caches.", True),
    Shown("rejected", "rejected", "views", "Views that were turned away, in one run.", True),
    Shown("failed", "failed", "views", "Views that broke off, in one run.", True),
)


def read_figures(result: Result) -> dict[str, float]:
    """Without those that the run could not know."""
    return {name: value for name in FIGURES if (value := figure_at(result, name)) is not None}


def read_parts(result: Result, key: str) -> dict[str, dict[str, float]]:
    """The headline figures of each site or kind of viewer, for `key` "by_site" or "by_viewers"."""
    return {
        part: {name: value for name in PART_COLUMNS if (value := part_figure(figures, name)) is not None}
        for part, figures in result.get(key, {}).items()
    }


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
    elif unit in ("size", "bitrate", "rate"):
        mean, margin = _with_prefix(value, 8 if unit == "rate" else 1, "B" if unit == "size" else "bit/s")
    elif unit in ("decimal", "money"):
        mean, margin = (f"{number:,.{0 if value.mean >= 100 else 2}f}" for number in (value.mean, value.margin or 0))
    else:
        mean, margin = (f"{number:,.1f}".removesuffix(".0") for number in (value.mean, value.margin or 0))
    return mean if value.margin is None else f"{mean} ± {margin}"


def _with_prefix(value: Estimate, factor: int, unit: str) -> tuple[str, str]:
    power = min(int(math.log10(max(value.mean * factor, 1))) // 3, 5)
    mean, margin = (number * factor / 1000**power for number in (value.mean, value.margin or 0))
    digits = 0 if mean >= 100 or not power else 1 if mean >= 10 else 2
    return f"{mean:.{digits}f} {('', 'k', 'M', 'G', 'T', 'P')[power]}{unit}", f"{margin:.{digits}f}"
