"""`reach` beside every other policy, the best fixed placement, and other networks. Each is one run with seed 1."""

import time
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from bench.reach.runs import Figures, Runs, table
from bench.reach.workloads import Settings
from vodring.policies.registry import BUILT_IN, find_policy
from vodring.sharing import STRATEGIES
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import prepare
from vodring_lab.results.bound import best_fixed_offload

Entrant = tuple[str, str]  # a policy and its sharing

REACH = ("reach", "pool")
BEST_SHARING = dict.fromkeys(("gwq", "two-phase", "prls", "hpf"), "tracker")  # the others do best with "pool"

# Changes to early-leavers. Every size of catalogue is warmed up with twelve views a video.
SMALL = {"catalog.videos": 200, "workload.warmup": 2400, "workload.views": 1200}
CASES: dict[str, Settings] = {
    "as shipped": {},
    "200 videos": SMALL,
    "200 videos, Zipf 0.6": SMALL | {"workload.zipf": 0.6},
    "200 videos, Zipf 1.0": SMALL | {"workload.zipf": 1.0},
    "200 videos, half the caches": SMALL | {"network.proxy_cache": "1%", "network.tracker_cache": "2%"},
    "200 videos, double the caches": SMALL | {"network.proxy_cache": "4%", "network.tracker_cache": "8%"},
}
LARGE: dict[str, Settings] = {"5000 videos": {"catalog.videos": 5000, "workload.warmup": 60_000}}
# The same memory, all of it at the proxies. A slice is one request, so the rivals fetch nothing that nobody asked for.
SLICES = {
    "network.proxy_cache": "2.6667%",
    "network.tracker_cache": 0,
    "catalog.block": "1.3125MB",
    "workload.buffer": "599.9s",
    "caching.slice": "131.25MB",
    "caching.load_bound": 1000,
}
SLICED = [("lru", {}), ("arc", {}), ("s3-fifo", {}), ("tinylfu", {"caching.tinylfu.sample": 100})]
LONG_DELAYS = {"links.lan.delay": "2s", "links.wan.delay": "20s", "workload.patience": "5min"}
ONE_HIT = {"links.lan.rate": "45Mbit/s", "workload.zipf": 2.0, "workload.warmup": 1200, "workload.views": 600}
GROUPS = {"network.groups": 3, "network.proxies": 2, "links.metro.delay": "5ms"}
COST_VIEWS = 3000
REVERSAL = {  # the chunk paper's set-up: 1000 hours, and room for 100 videos
    "catalog": {"videos": 1000, "duration": "1h"},
    "network": {"proxy_cache": "10%"},
    "workload": {"rate": "30/h", "zipf": 0.8, "reverse_every": "170h", "views": 30_000, "buffer": "all"},
}


def play(runs: Runs, entrant: Entrant, settings: Settings, base: Any = "early-leavers") -> Figures:
    return runs(settings | {"caching.policy": entrant[0], "caching.sharing": entrant[1]}, base)


def sharings(name: str) -> list[str]:
    """Those that the policy allows."""
    policy = find_policy(name)
    return [
        sharing
        for sharing, strategy in STRATEGIES.items()
        if sharing in (policy.needs_sharing or STRATEGIES)
        and (policy.whole_videos or not strategy.needs_whole_videos)
        and not (policy.manager and strategy.has_parent)
    ]


def label(entrant: Entrant) -> str:
    return f"`{entrant[0]}`, {entrant[1]}"


def bound(settings: Settings, base: Any = "early-leavers") -> float:
    return best_fixed_offload(prepare(load_scenario(base, settings | {"caching.policy": "reach"})))


def print_field(runs: Runs, full: bool) -> None:
    def best(name: str) -> tuple[Entrant, Figures]:
        ways = sharings(name) if full else [BEST_SHARING.get(name, "pool")]
        tried = (((name, way), play(runs, (name, way), SMALL)) for way in ways)
        return min(tried, key=lambda pair: pair[1]["origin_bytes"])

    entries = [(label(entrant), run) for entrant, run in map(best, (name for name in BUILT_IN if name != "none"))]
    entries += [
        (f"`{name}`, hashed slices", play(runs, (name, "hash"), SMALL | SLICES | each)) for name, each in SLICED
    ]
    entries.sort(key=lambda entry: entry[1]["origin_bytes"])
    rows = ([name, run["origin_offload"], f"{run['hit_ratio']:.1%}", f"{run['lan']:.2f}"] for name, run in entries)
    table("Every policy, 200 videos", "policy and sharing | offload | local starts | LAN", rows)


def print_bound(runs: Runs, full: bool) -> None:
    def row(name: str, settings: Settings) -> list[object]:
        run, best = play(runs, REACH, settings), bound(settings)
        return [name, run["origin_offload"], best, run["origin_offload"] / best, f"{run['hit_ratio']:.1%}"]

    head = "case | offload | best fixed | ratio | local starts"
    table("Against the best fixed placement", head, (row(*case) for case in (CASES | LARGE if full else CASES).items()))


def print_reversal(runs: Runs, _full: bool) -> None:
    entrants = {
        "`reach`": (REACH, {}),
        "`chunk-lru`, adaptive": (("chunk-lru", "none"), {"caching.chunk-lru": {"chunk": "adaptive", "start": "hpf"}}),
    }
    rows = ([name, play(runs, *entrant, REVERSAL)["byte_hit_ratio"]] for name, entrant in entrants.items())
    table("Popularity reversed every 170 hours", "policy | byte hit ratio", rows)


def print_links(runs: Runs, _full: bool) -> None:
    def row(case: str, entrant: Entrant, settings: Settings) -> list[object]:
        run = play(runs, entrant, SMALL | settings)
        use = f"{run['busiest']:.0%}" if run["busiest"] else ""
        figures = run["origin_offload"], run["hit_ratio"], f"{run['wait_seconds']['mean']:.2f} s"
        return [case, f"`{entrant[0]}`", *figures, f"{run['stall_ratio']:.2g}", f"{run['lan']:.2f}", use]

    rppcl = ("rppcl", "pool")
    cases = [
        ("long delays", REACH, LONG_DELAYS),
        ("long delays", rppcl, LONG_DELAYS),
        ("one hit, thin LAN", REACH, ONE_HIT),
        ("the same, `copies = false`", REACH, ONE_HIT | {"caching.reach.copies": False}),
        ("one hit, thin LAN", rppcl, ONE_HIT),
        ("three sites", REACH, GROUPS),
        ("three sites", rppcl, GROUPS),
    ]
    head = "case | policy | offload | local starts | mean wait | rebuffering ratio | LAN | busiest LAN link"
    table("Other networks, 200 videos", head, (row(*case) for case in cases))


def print_cost(runs: Runs, _full: bool) -> None:
    def row(name: str, settings: Settings) -> list[object]:
        # Decisions are timed in CPU time here, so that other work on the machine does not count.
        with patch("vodring.nodes.cache.policy_runner.time", SimpleNamespace(perf_counter=time.thread_time)):
            run = play(runs, REACH, settings | {"workload.warmup": 0, "workload.views": COST_VIEWS})
        timing = run["timing"]
        each = run["cpu"] / COST_VIEWS, timing["decision_seconds"] / COST_VIEWS, timing["slowest_decision_seconds"]
        return [name, *(f"{seconds * 1000:.2f} ms" for seconds in each)]

    cases = {
        "as shipped": {},
        "10,000 videos": {"catalog.videos": 10_000},
        "60 proxies": {"network.proxies": 60, "network.proxy_cache": "0.2%"},
    }
    head = "case | CPU time a view | in the policy | slowest decision"
    table("Cost, from empty caches", head, (row(*case) for case in cases.items()))
