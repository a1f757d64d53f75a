"""The workloads on which `reach` meets hashed slice caches. Its defaults were not tuned on any of them.

All memory is at the proxies, where a hashed cluster makes the best use of it: a shield would repeat what they hold.
"""

from pathlib import Path
from typing import Any, NamedTuple

Settings = dict[str, Any]


class Case(NamedTuple):
    settings: Settings  # changes to `base`
    slices: tuple[str, ...]  # the sizes that the rivals may choose from
    base: str = "early-leavers"


# A player asks for one minute, or 30 MB, at a time. Its buffer is a little under two minutes, so that its requests end
# where slices end, and a rival fetches nothing that no viewer asked for.
PLAIN: Settings = {
    "catalog.videos": 150,
    "catalog.duration": "20min",
    "catalog.bitrate": "4Mbit/s",
    "catalog.block": "500kB",
    "network.proxies": 4,
    "network.proxy_cache": "4%",
    "network.tracker_cache": 0,
    "workload.buffer": "119.9s",
    "workload.warmup": 1800,
    "workload.views": 1000,
}
MINUTES = ("30MB", "15MB", "60MB")

LADDER: Settings = {key: value for key, value in PLAIN.items() if key not in ("catalog.bitrate", "catalog.block")} | {
    "catalog.ladder": ["300kbit/s", "750kbit/s", "1.5Mbit/s", "3Mbit/s", "6Mbit/s"],
    "catalog.segment": "30s",
    "network.proxy_cache": "2%",
    "workload.buffer": "90s",
    "viewers": [
        {"name": "mobile", "share": "40%", "profile": "mobile"},
        {"name": "home", "share": "60%", "profile": "broadband"},
    ],
}
SEGMENTS = ("segment",)

RELEASES = [{"at": f"{30 * number}min", "crowd": 0.25, "half_life": "1h"} for number in range(18)]
SITES = [
    {"name": "large", "proxies": 4, "proxy_cache": "4%", "rate": "45/h"},
    {"name": "medium", "proxies": 2, "proxy_cache": "4%", "rate": "45/h"},
    {"name": "small", "proxies": 1, "proxy_cache": "2%", "rate": "30/h"},
]
NGINX = Path(__file__).parents[2] / "examples" / "nginx.toml"

CASES = {
    "steady": Case(PLAIN, MINUTES),
    "ladder, steady": Case(LADDER, SEGMENTS),
    "ladder, drift": Case(LADDER | {"workload.drift": "8h"}, SEGMENTS),
    "ladder, new releases": Case(LADDER | {"workload.releases": RELEASES}, SEGMENTS),
    "one proxy": Case(PLAIN | {"network.proxies": 1, "network.proxy_cache": "16%", "workload.rate": "180/h"}, MINUTES),
    "small caches": Case(PLAIN | {"network.proxy_cache": "1%"}, MINUTES),
    "unequal sites": Case(PLAIN | {"sites": SITES, "links.metro.delay": "5ms"}, MINUTES),
    "a dead proxy": Case(
        PLAIN | {"faults": [{"target": "proxy-1-2", "at": "10h"}], "workload.failover": True}, MINUTES
    ),
    "short videos, short run": Case({}, ("1MiB", "2MiB"), str(NGINX)),
}


def trace_case(trace: Path) -> Case:
    """Each row is one whole view of a 100-minute video, of 2,625 MB."""
    settings = {
        "network.proxies": 4,
        "network.proxy_cache": "1%",
        "network.tracker_cache": 0,
        "workload.trace": str(trace.resolve()),
        "workload.watch": "all",
        "workload.buffer": "all",
        "workload.warmup": 5000,
        "workload.views": 5000,
    }
    return Case(settings, ("2625MB", "875MB"))
