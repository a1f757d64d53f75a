"""The cost of virtual time. Each run has a process of its own, so that its peak memory is its own."""

import multiprocessing
import resource
import statistics
import tempfile
from pathlib import Path
from typing import Any

import vodring_lab
from bench.tools import row
from vodring.policies.registry import BUILT_IN
from vodring_lab.experiment import prepare
from vodring_lab.runs.virtual import run_virtual


def _measure(settings: dict[str, Any]) -> tuple[float, float, float]:
    experiment = prepare(vodring_lab.load_scenario({}, settings))
    with tempfile.TemporaryDirectory() as out:
        timing = run_virtual(experiment, Path(out))["timing"]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return timing["elapsed_seconds"] / experiment.audience.total, memory, timing["slowest_decision_seconds"]


def measure(settings: dict[str, Any], times: int = 3) -> list[float]:
    """Medians of the seconds a view, the peak MiB and the slowest decision's seconds."""
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        return list(map(statistics.median, zip(*pool.map(_measure, [settings] * times, chunksize=1), strict=True)))


def speed() -> None:
    """one proxy, buffer = "all", 1000 videos, a 5% cache, writing views.csv"""
    for policy in ("lru", "chunk-lru", "dynamic-buffer", "rppcl", "reach"):
        seconds = measure({"caching.policy": policy, "workload.views": 20_000})[0]
        row(policy, f"{1 / seconds:,.0f} views a second", "5,000")


def scale() -> None:
    """ten times the videos, views or proxies, from 1000 videos, 5000 views and 4 proxies"""
    for policy in ("lru", "rppcl", "reach"):
        base = {
            "caching.policy": policy,
            "network.proxies": 4,
            "network.tracker_cache": "10%" if policy != "lru" else 0,
        }
        base["workload.views"] = 5000
        seconds, memory, _ = measure(base)
        for name, change in {
            "videos": {"catalog.videos": 10_000},
            "views": {"workload.views": 50_000},
            "proxies": {"network.proxies": 40},
            "proxies, as ten groups": {"network.groups": 10},
        }.items():
            more_seconds, more_memory, _ = measure(base | change, times=1 if name == "views" else 3)
            row(
                f"{policy}, {name}",
                f"time a view {more_seconds / seconds:.2f} x, memory {more_memory / memory:.2f} x",
                "1.5; 10",
            )


def decisions() -> None:
    """the slowest single decision, with 1000 videos of 600 to 1800 MB and a 640 GB cache"""
    sizes = {"catalog.size": ["600MB", "1800MB"], "network.proxy_cache": "640GB", "workload.views": 6000}
    slowest = {policy: measure(sizes | {"caching.policy": policy}, times=1)[2] for policy in BUILT_IN}
    for policy in sorted(slowest, key=slowest.__getitem__, reverse=True)[:3]:
        row(policy, f"{slowest[policy] * 1000:.1f} ms", "20 ms")
