"""The figures of a result that come from the nodes: links, caches, the origin's rate and what it costs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from vodring.model.topology import ORIGIN, VIEWER, Topology
from vodring.nodes.origin import BILLING_PERIOD, MOST_PERIODS
from vodring.scenario import Scenario
from vodring.scenario.costs import Costs
from vodring_lab.results.events import Event
from vodring_lab.results.files import Result
from vodring_loadgen.accounts import measured_bytes
from vodring_loadgen.readings import Readings, Status
from vodring_loadgen.totals import ratio


def offload(origin_bytes: int | None, viewer_bytes: int) -> float | None:
    return None if origin_bytes is None else 1 - origin_bytes / viewer_bytes if viewer_bytes else 0.0


def link_rows(
    scenario: Scenario, counters: dict[str, Any], seconds: float, events: list[Event]
) -> list[dict[str, Any]]:
    """Each direction of each link. Its use is the share of its rate, over the whole measured time, if it kept one."""
    changed = [key for event in events for key in event.get("settings", ())]
    topology, rows = Topology.of(scenario), []
    totals: Counter[tuple[str, str]] = Counter()
    for node, figures in counters.items():
        for name, sent in figures["links"].items() if node in topology.nodes else ():
            if name in topology.links:
                ends = (end for end in name.split("/") if end != VIEWER)
                totals[name, min((len(topology.route(node, end)), end) for end in ends)[1]] += sent
    for name, kind in topology.links.items():
        steady = not any(key.endswith(f"links.{kind}.rate") for key in changed)
        rate = topology.link_settings(scenario, name).rate if steady else None
        one, other = name.split("/")
        for sender, receiver in ((one, other), (other, one)):
            if receiver != ORIGIN and (name, sender) in totals:
                sent = totals[name, sender]
                use = sent / rate / seconds if rate and seconds and kind != "access" else None
                rows.append({"kind": kind, "from": sender, "to": receiver, "bytes": sent, "use": use})
    return rows


def cache_figures(readings: Readings, counters: dict[str, Any], sites: Sequence[str]) -> dict[str, Any]:
    """Somebody else's cache has no status, so nothing is known of it. `sites` are those with settings of their own."""
    caches = [node for node in readings.latest if node != ORIGIN]
    if not caches:
        return {"cache_written_bytes": None}
    written, fetched, wasted = (
        _sum(counters, caches, key) for key in ("cache_written", "prefetched", "prefetch_wasted")
    )
    members = {site: [node for node in caches if readings.latest[node].get("site") == site] for site in sites}
    by_site = {
        site: _cache_sizes(readings, nodes) | {"written": _sum(counters, nodes, "cache_written")}
        for site, nodes in members.items()
    }
    return {
        "cache_written_bytes": written if any("cache_written" in counters[node] for node in caches) else None,
        "caches": _cache_sizes(readings, caches) | ({"by_site": by_site} if len(by_site) > 1 else {}),
        **({"prefetch": {"bytes": fetched, "wasted_bytes": wasted}} if fetched else {}),
    }


def _cache_sizes(readings: Readings, nodes: Sequence[str]) -> dict[str, Any]:
    """Once nobody arrives, the last viewers fill room that was reserved long before, and that is no growth."""
    sizes = {key: _sum(readings.latest, nodes, key) for key in ("capacity", "reserved", "filled")}
    start, reserved_at_start = (_sum(readings.at_start, nodes, key) for key in ("filled", "reserved"))
    while_arriving = _sum(readings.at_last_arrival or readings.latest, nodes, "filled") - start
    growth = min(sizes["filled"] - start, max(while_arriving, sizes["reserved"] - reserved_at_start))
    return sizes | {"filled_at_start": start, "growth": growth}


def _sum(statuses: Mapping[str, Status], nodes: Sequence[str], key: str) -> int:
    return sum(statuses[node].get(key, 0) for node in nodes if node in statuses)


def peak_rate(periods: dict[str, int], seconds: float) -> float:
    """Bytes a second: the 95th percentile of the periods' means, or the mean of a run too short to hold a period."""
    sent = sorted((size for size in periods.values() if size > 0), reverse=True)
    if seconds < 2 * BILLING_PERIOD:
        return max(ratio(sum(sent), seconds), max(sent, default=0) / BILLING_PERIOD)
    count = math.floor(seconds / BILLING_PERIOD)
    if len(sent) >= MOST_PERIODS:  # the origin has forgotten the oldest
        numbers = [int(period) for period, size in periods.items() if size > 0]
        count = max(numbers) - min(numbers) + 1
    return sent[count // 20] / BILLING_PERIOD if count // 20 < len(sent) else 0.0


def origin_figures(result: Result) -> dict[str, Any]:
    """What follows from `origin_bytes`, for a run or for merged shards."""
    origin_bytes, views = result["origin_bytes"], result["views"]
    first, last = result["timeline"].get("arrivals", (0, 0))
    # The bytes are those of the views that arrived in this time. The last views play on, but nobody joins them.
    seconds = (last - first) * views / (views - 1) if last > first else result["measured_seconds"]
    rate = None if origin_bytes is None else ratio(origin_bytes, seconds)
    figures: Result = {"origin_offload": offload(origin_bytes, result["viewer_bytes"]), "origin_mean_rate": rate}
    if rate and result.get("origin_peak_rate") is not None and result["measured_seconds"] < 2 * BILLING_PERIOD:
        figures["origin_peak_rate"] = max(result["origin_peak_rate"], rate)  # no whole period was measured
    if "costs" in result["scenario"] and rate is not None and "caches" in result:
        costs = Costs.model_validate(result["scenario"]["costs"])
        figures["cost"] = costs.monthly(rate, result["caches"]["capacity"])
    sites = {
        name: site | {"origin_offload": offload(site["origin_bytes"], site["viewer_bytes"])}
        for name, site in result["by_site"].items()
    }
    return figures | {"by_site": sites}


def site_origin_bytes(origin: Status | None, run: str, site: str) -> dict[str, int | None]:
    """What the origin sent for the viewers of the site with this number, and for its caches to hold ahead of them."""
    if origin is None:
        return {"origin_bytes": None, "placement_bytes": None}
    placed = origin.get("placed", {}).get(f"tracker-{site}", 0)
    return {"origin_bytes": measured_bytes(origin["accounts"], run).get(site, 0) + placed, "placement_bytes": placed}
