"""Refuses a live network that would not fit in this machine's memory."""

import os
from contextlib import suppress
from pathlib import Path

from vodring.errors import InputError
from vodring.nodes.setup import Setup
from vodring.scenario.units import about_size

MOST_NODES = 2000  # on one machine; each needs two ports, and connections to its peers
_PROCESS = 70e6  # bytes that a node's process takes before it caches anything
_VIDEO = 400  # bytes that each process keeps for a video of the catalogue
_MARGIN = 0.8  # of the available memory; the rest is for buffers and other programs


def available_memory() -> int:
    """Bytes, within the control group's limit if there is one."""
    amounts = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError):
        lines = Path("/proc/meminfo").read_text().splitlines()
        amounts += [int(line.split()[1]) * 1024 for line in lines if line.startswith("MemAvailable:")]
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            amounts.append(int(Path(limit).read_text()))
    return min(amounts)


def cached_bytes(setup: Setup, node: str) -> int:
    """The most that a node's cache can come to hold, in real-world bytes."""
    if setup.group_of(node).caching.policy == "none":
        return 0
    if setup.scenario.catalog.origin:  # its videos are learnt as they are asked for
        return setup.capacity(node)
    return min(setup.capacity(node), setup.catalog.total_bytes)


def check_memory(setup: Setup, nodes: list[str], processes: int) -> None:
    scenario, available = setup.scenario, available_memory()
    if len(nodes) > MOST_NODES:
        raise InputError(
            f"{scenario.source}: this network has {len(nodes):,} nodes, and one machine runs at most {MOST_NODES:,} "
            "live; use fewer groups or proxies, or run it with --virtual"
        )
    caches = sum(cached_bytes(setup, node) for node in nodes)
    overhead = processes * (_PROCESS + _VIDEO * len(setup.catalog))
    room = available * _MARGIN - overhead
    if caches / scenario.live.shrink <= room:
        return
    if room <= 0:
        fix = "use fewer --processes or videos"
    elif scenario.catalog.real:
        fix = "make proxy_cache or tracker_cache smaller in " + ("[[sites]]" if scenario.sites else "[network]")
    else:
        shrink = next(
            step * 10**power for power in range(20) for step in (1, 2, 5) if caches / (step * 10**power) <= room
        )
        fix = f"live.shrink = {shrink} would fit (--set live.shrink={shrink})"
    needed = about_size(caches / scenario.live.shrink + overhead)
    raise InputError(
        f"{scenario.source}: live, this network needs {needed} of memory, and {about_size(available)} is available; "
        f"{fix}, or run it with --virtual"
    )
