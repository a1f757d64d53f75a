"""Quick runs beside exact ones, and at scale. Times are CPU time, and each run has a process of its own."""

import multiprocessing
import resource
import time
from typing import Any

import vodring_lab
from bench.tools import row
from vodring_lab.experiment import prepare
from vodring_lab.results.files import Result
from vodring_lab.runs.virtual import run_virtual

RATIOS = ("origin_offload", "hit_ratio", "video_hit_ratio", "byte_hit_ratio")
PLAYERS = {
    "links.wan.delay": "40ms", "links.lan.delay": "1ms", "links.access.delay": "10ms", "workload.buffer": "30s",
    "network.proxies": 4,
}  # fmt: skip
SMALL = PLAYERS | {"catalog.videos": 200, "network.proxy_cache": "4%", "workload.warmup": 500, "workload.views": 1000}
SHIELD = {"network.tracker_cache": "10%"}
LRU, RPPCL = {"caching.policy": "lru"}, {"caching.policy": "rppcl"} | SHIELD
HASHED = LRU | SHIELD | {"caching.sharing": "hash"}
EARLY = {"workload.watch": "early-leavers"}
LADDER = {
    "catalog.ladder": ["400kbit/s", "1.2Mbit/s", "3.5Mbit/s"],
    "viewers": [{"name": "mobile", "share": "40%", "profile": "mobile"}, {"name": "home", "profile": "broadband"}],
    "workload.warmup": 400,
    "workload.views": 600,
}
CASES: dict[str, dict[str, Any]] = {
    "lru": LRU,
    "rppcl": RPPCL,
    "lru, early leavers": LRU | EARLY,
    "rppcl, early leavers": RPPCL | EARLY,
    "slices, early leavers": LRU | EARLY | {"caching.slice": "4MiB"},
    "hashed slices, early leavers": HASHED | EARLY | {"caching.slice": "4MiB"},
    "ladder, lru, early leavers": LRU | LADDER | EARLY,
    "ladder, segments, early leavers": LRU | LADDER | EARLY | {"caching.slice": "segment"},
}
LARGE = PLAYERS | {"catalog.videos": 20_000, "network.groups": 12, "workload.warmup": "auto", "workload.views": 20_000}


def _play(settings: dict[str, Any]) -> tuple[Result, float, float]:
    experiment, began = prepare(vodring_lab.load_scenario({}, settings)), time.process_time()
    result = run_virtual(experiment)
    seconds, memory = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return result | {"nodes": {}}, seconds, memory


def play(settings: dict[str, Any], quick: bool = True) -> tuple[Result, float, float]:
    """The result, its CPU seconds, and the peak memory in bytes."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(_play, [settings | {"workload.quick": quick}])


def beside_exact(name: str) -> None:
    (exact, slow, _), (quick, fast, _) = play(SMALL | CASES[name], quick=False), play(SMALL | CASES[name])
    figures = [
        f"{slow / fast:.0f} x",
        f"ratios within {max(abs(quick[key] - exact[key]) for key in RATIOS):.3f}",
        f"wait {quick['wait_seconds']['mean'] / exact['wait_seconds']['mean'] - 1:+.1%}",
    ]
    if "quality" in exact:
        figures.append(f"bit rate {quick['quality']['mean_bitrate'] / exact['quality']['mean_bitrate'] - 1:+.1%}")
    row(name, ", ".join(figures), "20 x; 0.01; 10%")


def accuracy() -> None:
    """quick beside exact: 200 videos of an hour, 4 proxies, a 30 s buffer"""
    for name in CASES:
        beside_exact(name)


def large() -> None:
    """20,000 videos of an hour, 12 sites of 4 proxies with 5% each, warmed automatically, 20,000 measured views"""
    for name, policy in (("lru", LRU), ("rppcl", RPPCL)):
        result, seconds, memory = play(LARGE | policy)
        warmed = f"{result['warmup_views']:,} views of warm-up, {'settled' if result['settled'] else 'not settled'}"
        row(name, f"{seconds / 60:.1f} min, {memory / 1e9:.2f} GB, {warmed}", "10 min; 2 GB")


def scale() -> None:
    """the time for a view with ten times the videos, views or sites, from 1000 videos, 3000 views and 3 sites"""

    def each(settings: dict[str, Any]) -> float:
        result, seconds, _ = play(settings)
        return float(seconds / result["views"])

    changes = {
        "videos": {"catalog.videos": 10_000},
        "views": {"workload.views": 30_000},
        "sites": {"network.groups": 30},
    }
    for name, policy in (("lru", LRU), ("rppcl", RPPCL)):
        base = PLAYERS | policy | {"workload.views": 3000, "network.groups": 3}
        usual = each(base)
        row(name, ", ".join(f"{what} {each(base | change) / usual:.2f} x" for what, change in changes.items()), "1.5 x")
