"""Runs the benchmarks named on the command line, or all of them."""

import os
import platform
import sys
from pathlib import Path

from bench import http, links, live, quick, slices, start, virtual

PARTS = {
    "hits": http.hits,
    "misses": http.misses,
    "paced": live.paced_viewers,
    "43-nodes": live.paper_network,
    "links": links.accuracy,
    "virtual": virtual.speed,
    "scale": virtual.scale,
    "quick": quick.accuracy,
    "quick-large": quick.large,
    "quick-scale": quick.scale,
    "decisions": virtual.decisions,
    "slices": slices.million,
    "start": start.times,
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in PARTS]:
        sys.exit(f"no benchmark is named {unknown[0]}; choose from {', '.join(PARTS)}")
    load = os.getloadavg()[0]
    cpu = next(
        (line.partition(": ")[2] for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line), ""
    )
    print(f"{cpu}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}, load {load:.2f}")
    for name in names or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()


main(sys.argv[1:])
