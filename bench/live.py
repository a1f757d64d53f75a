"""How much a live network carries."""

import time

from bench.tools import CLIENT_CORE, VODRING, as_options, cpu_seconds, network, on_core, result_of, row

VIEWERS, SECONDS = 2000, 40
PAPER_SPEEDUP = 100


def paced_viewers() -> None:
    """players with a 10 s buffer at 3.5 Mbit/s on one proxy, without shrink or speed-up, checking every byte"""
    settings = {
        "catalog.videos": 50,
        "catalog.duration": f"{SECONDS}s",
        "network.proxy_cache": "100%",
        "caching.policy": "lru",
        "links.access.rate": "20Mbit/s",
        "workload.rate": f"{VIEWERS / SECONDS}/s",
        "workload.buffer": "10s",
        "workload.warmup": VIEWERS,
        "workload.views": 2 * VIEWERS,
    }
    with network(settings) as (nodes, folder):
        began, used = time.monotonic(), cpu_seconds(nodes["proxy-1-1"]["pid"])
        load = [*VODRING, "load", folder / "scenario.toml", "--addresses", folder / "ready.json"]
        result = result_of(on_core(CLIENT_CORE, load))
        busy = (cpu_seconds(nodes["proxy-1-1"]["pid"]) - used) / (time.monotonic() - began)
    row("viewers at once, at the peak", f"{result['nodes']['proxy-1-1']['peak_viewers']:,}", f"{VIEWERS:,}")
    row("views that stalled", f"{result['stalled_views'] / result['views']:.2%}", "under 1%")
    row("failed, corrupt", f"{result['failed']}, {result['corrupt']}")
    row("p99 wait", f"{result['wait_seconds']['p99']:.2f} s")
    row("the proxy's core, over the whole run", f"{busy:.0%}")


def paper_network() -> None:
    """the rppcl scenario's 43 nodes live, beside the same views in virtual time"""
    settings = as_options({"live.speedup": PAPER_SPEEDUP, "workload.warmup": 1500, "workload.views": 1500})
    live, virtual = (result_of([*VODRING, "run", "rppcl", *settings, *mode]) for mode in ([], ["--virtual"]))
    behind = any("could not keep up" in warning for warning in live["warnings"])
    row(f"at a speed-up of {PAPER_SPEEDUP}", f"{'fell behind' if behind else 'kept up'}; {live['failed']} views failed")
    for key in ("hit_ratio", "video_hit_ratio", "byte_hit_ratio"):
        row(f"{key}, live and virtual", f"{live[key]:.3f}, {virtual[key]:.3f}")
    row("mean wait, live and virtual", f"{live['wait_seconds']['mean']:.1f} s, {virtual['wait_seconds']['mean']:.1f} s")
