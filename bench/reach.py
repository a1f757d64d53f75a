"""Every figure in docs/explanation/reach.md, from runs in virtual time with default options.

Run: python -m bench.reach [PART ...] [--trace FILE] [--full] [--keep FILE]
"""

import argparse
import json
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import vodring_lab
from vodring.errors import InputError
from vodring.policies.registry import BUILT_IN, find_policy
from vodring.sharing import STRATEGIES
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import prepare
from vodring_lab.results.bound import best_fixed_offload

Settings = dict[str, Any]
Figures = dict[str, Any]
Entrant = tuple[str, str]  # a policy and its sharing

REACH = ("reach", "pool")

# Changes to early-leavers. Every size of catalogue is warmed up with twelve views a video.
SMALL = {"catalog.videos": 200, "workload.warmup": 2400, "workload.views": 1200}
CASES: dict[str, Settings] = {
    "as shipped": {},
    "Zipf 0.6": {"workload.zipf": 0.6},
    "Zipf 1.0": {"workload.zipf": 1.0},
    "half the caches": {"network.proxy_cache": "1%", "network.tracker_cache": "2%"},
    "double the caches": {"network.proxy_cache": "4%", "network.tracker_cache": "8%"},
    "200 videos": SMALL,
    "5000 videos": {"catalog.videos": 5000, "workload.warmup": 60_000},
}
LONG_DELAYS = {"links.lan.delay": "2s", "links.wan.delay": "20s", "workload.patience": "5min"}
ONE_HIT = {"links.lan.rate": "45Mbit/s", "workload.zipf": 2.0, "workload.warmup": 1200, "workload.views": 600}
GROUPS = {"network.groups": 3, "network.proxies": 2, "links.metro.delay": "5ms"}
TRACE = {"workload.watch": "all", "workload.buffer": "all", "workload.warmup": 10_000, "workload.views": 20_000}
COST_VIEWS = 3000
REVERSAL = {  # the chunk paper's set-up: 1000 hours, and room for 100 videos
    "catalog": {"videos": 1000, "duration": "1h"},
    "network": {"proxy_cache": "10%"},
    "workload": {"rate": "30/h", "zipf": 0.8, "reverse_every": "170h", "views": 30_000, "buffer": "all"},
}
KEPT = (
    "origin_offload", "origin_bytes", "viewer_bytes", "hit_ratio", "byte_hit_ratio", "stall_ratio", "wait_seconds",
    "timing",
)  # fmt: skip


class Runs:
    """Makes each run once. With a file, its figures outlive the process."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        lines = file.read_text().splitlines() if file and file.exists() else []
        self.done: dict[str, Figures] = dict(map(json.loads, lines))

    def __call__(self, entrant: Entrant, settings: Settings, base: Any = "early-leavers") -> Figures:
        key = json.dumps([entrant, settings, base], sort_keys=True)
        if key not in self.done:
            scenario = load_scenario(base, settings | {"caching.policy": entrant[0], "caching.sharing": entrant[1]})
            began = time.process_time()
            result = vodring_lab.run(scenario)
            lan = [link for link in result["links"] if link["kind"] == "lan"]
            self.done[key] = figures = {name: result[name] for name in KEPT} | {
                "lan": sum(link["bytes"] for link in lan) / result["viewer_bytes"],
                "busiest": max((link["use"] or 0 for link in lan), default=0),
                "cpu": time.process_time() - began,
            }
            print(*entrant, settings, f"{figures['origin_offload']:.3f}, {figures['cpu']:.0f} s", file=sys.stderr)
            if self.file:
                with self.file.open("a") as file:
                    print(json.dumps([key, figures]), file=file)
        return self.done[key]


def sharings(name: str, full: bool) -> list[str]:
    """Those that the policy allows. "none" only takes sources away, so it is left to --full."""
    policy = find_policy(name)
    return [
        sharing
        for sharing in dict.fromkeys(("tracker", "pool", "peer-table", policy.sharing, "none"))
        if sharing in (policy.needs_sharing or STRATEGIES)
        and (policy.whole_videos or not STRATEGIES[sharing].needs_whole_videos)
        and (full or sharing != "none")
    ]


def field(runs: Runs, settings: Settings, full: bool = False) -> list[Entrant]:
    """Every other policy that caches, with its best sharing, the best first."""

    def cost(entrant: Entrant) -> int:
        return runs(entrant, settings)["origin_bytes"]

    names = [name for name in BUILT_IN if name not in ("reach", "none")]
    return sorted((min(((name, way) for way in sharings(name, full)), key=cost) for name in names), key=cost)


def table(title: str, head: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"\n## {title}\n\n| {head} |\n|{'---|' * (head.count('|') + 1)}")
    for row in rows:
        print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row), "|", flush=True)


def label(entrant: Entrant) -> str:
    return f"`{entrant[0]}`, {entrant[1]}"


def bound(settings: Settings, base: Any = "early-leavers") -> float:
    return best_fixed_offload(prepare(load_scenario(base, settings | {"caching.policy": "reach"})))


def finalists(runs: Runs, settings: Settings, full: bool) -> tuple[Entrant, Entrant]:
    """RPPCL and the best of the rest. Unless `full`, they are chosen on the small catalogue."""
    ranked = field(runs, settings if full else SMALL, full)
    return next(e for e in ranked if e[0] == "rppcl"), next(e for e in ranked if e[0] != "rppcl")


def print_field(runs: Runs, full: bool) -> None:
    def row(entrant: Entrant) -> list[object]:
        run = runs(entrant, SMALL)
        return [label(entrant), run["origin_offload"], run["hit_ratio"], f"{run['lan']:.2f}"]

    head = "policy, best sharing | offload | local starts | LAN"
    table("Every policy, 200 videos", head, map(row, [REACH, *field(runs, SMALL, full)]))


def print_bound(runs: Runs, _full: bool) -> None:
    def row(name: str, settings: Settings) -> list[object]:
        run, best = runs(REACH, settings), bound(settings)
        return [name, run["origin_offload"], best, run["origin_offload"] / best, f"{run['hit_ratio']:.1%}"]

    head = "case | offload | best fixed | ratio | local starts"
    table("Against the best fixed placement", head, (row(*case) for case in CASES.items()))


def print_rivals(runs: Runs, full: bool) -> None:
    def row(name: str, settings: Settings) -> list[object]:
        rivals = finalists(runs, settings, full)
        own, rppcl, other = (runs(entrant, settings) for entrant in (REACH, *rivals))
        return [
            name,
            own["origin_bytes"] / rppcl["origin_bytes"],
            f"{own['origin_bytes'] / other['origin_bytes']:.3f} (`{rivals[1][0]}`)",
            f"{own['hit_ratio']:.1%} / {rppcl['hit_ratio']:.1%}",
            f"{own['stall_ratio']:.2g} / {rppcl['stall_ratio']:.2g}",
            f"{own['lan']:.2f} / {rppcl['lan']:.2f}",
        ]

    head = "case | origin bytes, of RPPCL's | of the best other's | local starts | stall ratio | LAN"
    table("Against other policies (pairs are reach / rppcl)", head, (row(*case) for case in CASES.items()))


def print_reversal(runs: Runs, _full: bool) -> None:
    entrants = {
        "`reach`": (REACH, {}),
        "`chunk-lru`, adaptive": (("chunk-lru", "none"), {"caching.chunk-lru": {"chunk": "adaptive", "start": "hpf"}}),
    }
    rows = ([name, runs(*entrant, REVERSAL)["byte_hit_ratio"]] for name, entrant in entrants.items())
    table("Popularity reversed every 170 hours", "policy | byte hit ratio", rows)


def print_links(runs: Runs, _full: bool) -> None:
    def row(case: str, entrant: Entrant, settings: Settings) -> list[object]:
        run = runs(entrant, SMALL | settings)
        use = f"{run['busiest']:.0%}" if run["busiest"] else ""
        figures = run["origin_offload"], run["hit_ratio"], f"{run['wait_seconds']['mean']:.2f} s"
        return [case, f"`{entrant[0]}`", *figures, f"{run['stall_ratio']:.2g}", f"{run['lan']:.2f}", use]

    rppcl = finalists(runs, SMALL, False)[0]
    cases = [
        ("long delays", REACH, LONG_DELAYS),
        ("long delays", rppcl, LONG_DELAYS),
        ("one hit, thin LAN", REACH, ONE_HIT),
        ("the same, `copies = false`", REACH, ONE_HIT | {"caching.reach.copies": False}),
        ("one hit, thin LAN", rppcl, ONE_HIT),
        ("three groups", REACH, GROUPS),
        ("three groups", rppcl, GROUPS),
    ]
    head = "case | policy | offload | local starts | mean wait | stalls | LAN | busiest LAN link"
    table("Other networks, 200 videos", head, (row(*case) for case in cases))


def print_trace(runs: Runs, trace: Path) -> None:
    def row(entrant: Entrant) -> list[object]:
        run = runs(entrant, settings)
        return [label(entrant), run["origin_offload"], run["hit_ratio"], f"{run['lan']:.2f}"]

    settings = TRACE | {"workload.trace": str(trace.resolve())}
    rows = [*map(row, (REACH, *finalists(runs, SMALL, False))), ["best fixed, in hindsight", bound(settings), "", ""]]
    table(trace.name, "policy | offload | local starts | LAN", rows)


def print_cost(runs: Runs, _full: bool) -> None:
    def row(name: str, settings: Settings) -> list[object]:
        # Decisions are timed in CPU time here, so that other work on the machine does not count.
        with patch("vodring.nodes.cache.policy_runner.time", SimpleNamespace(perf_counter=time.thread_time)):
            run = runs(REACH, settings | {"workload.warmup": 0, "workload.views": COST_VIEWS})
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


PARTS = {
    "field": print_field,
    "bound": print_bound,
    "rivals": print_rivals,
    "reversal": print_reversal,
    "links": print_links,
    "cost": print_cost,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.reach", description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all, unless --trace is given")
    parser.add_argument("--trace", type=Path, help="also replay this trace, such as MovieLens's ratings.csv")
    parser.add_argument("--full", action="store_true", help="run every rival and sharing in every case; takes hours")
    parser.add_argument("--keep", type=Path, help="keep each run's figures in this file, and reuse them, stale or not")
    args = parser.parse_args()
    if unknown := [part for part in args.parts if part not in PARTS]:
        parser.error(f'no part is named "{unknown[0]}"; choose from {", ".join(PARTS)}')
    runs = Runs(args.keep)
    try:
        if args.trace:
            print_trace(runs, args.trace)
        for part in args.parts or ([] if args.trace else PARTS):
            PARTS[part](runs, args.full)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
