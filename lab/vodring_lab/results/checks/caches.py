"""Caches that were cold, or that the policy did not use."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from vodring.policies import Policy
from vodring.policies.registry import BUILT_IN, find_policy
from vodring.scenario.units import parse_size
from vodring_lab.results.events import caches_changed, events_of
from vodring_lab.results.files import Result
from vodring_lab.results.settling import filling_sites, unsettled, warmup_of
from vodring_lab.results.sites import site_name, site_setting
from vodring_loadgen.totals import ratio

_MOSTLY_USED = 0.8  # of a cache
_LARGE_VIDEO = 3  # times the mean of those in a cache
_FEW_VIEWS_LONG = 4  # times the length of a view, for the measured arrivals
_ROOM_TO_GAIN = 0.05  # of the viewers' bytes, fetched from the origin and not kept


def cold(result: Result) -> Iterator[str]:
    if not (found := unsettled(result)):
        return
    if found.filling:
        caches = result["caches"]["by_site"][found.site] if found.site else result["caches"]
        before, after = (ratio(caches[key], caches["capacity"]) for key in ("filled_at_start", "filled"))
        what = (
            f"The caches{f' of {found.site}' if found.site else ''} were still filling (from {_share(before)} to "
            f"{_share(after)} full) while views were measured"
        )
    elif not found.climb:
        what = "The caches were still filling, or offload was still climbing, when the warm-up reached its limit"
    else:
        first, second = found.climb
        what = (
            f"Offload was still climbing: caches served {first:.0%} of the bytes in the first half of the measured "
            f"time and {second:.0%} in the second"
        )
        began, ended = result["timeline"].get("arrivals", (0, math.inf))
        if warmup_of(result) >= result["views"] and ended - began < _FEW_VIEWS_LONG * _view_seconds(result):
            cause = "The run is not much longer than a view, and the last viewers have the caches to themselves."
            yield f"{what}. {cause} Raise workload.views."
            return
    yield f"{what}, so warm caches would give other figures. {warmup_advice(result, found.warmup)}"


def _view_seconds(result: Result) -> float:
    return ratio(result["watched_seconds"], result["views"])


def _share(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"


def warmup_advice(result: Result, enough: int) -> str:
    automatic = result["scenario"]["workload"]["warmup"] == "auto"
    if (in_trace := result.get("trace", {}).get("views")) and enough >= in_trace:
        shorter = f"The trace has {in_trace:,} views, and about {enough:,} are needed before these caches are warm"
        return f"{shorter}; use a longer trace or a smaller network.proxy_cache" + (
            "." if automatic else ', and workload.warmup = "auto".'
        )
    if automatic:
        mend = f"Raise workload.max_warmup if that was its limit, or set workload.warmup = {enough}."
        return f"The automatic warm-up ended after {warmup_of(result):,} views. {mend}"
    return f'Set workload.warmup = "auto", or to about {enough} views.'


def unused(result: Result) -> Iterator[str]:
    """Room that stays empty while bytes come from the origin and are not kept. Cold caches do keep them."""
    if not result["views"] or result["origin_bytes"] is None or caches_changed(result):
        return
    sizes: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    sites: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    # These have findings of their own, and their empty room is not the policy's doing.
    apart = {*_idle_sites(result), *(name for _, name in filling_sites(result))}
    upset = {event["target"] for event in events_of(result)}
    for name, node in result["nodes"].items():
        if node.get("capacity") and "reserved" in node and name not in upset and site_name(result, name) not in apart:
            key = site_setting(result, name, "policy"), node["role"]
            room = node["capacity"] - round(node["capacity"] * _intervals(result)) * (node["role"] == "proxy")
            sizes[key].update(room=min(room, result.get("catalog_bytes", room)), reserved=_in_use(node, room))
            sites[key].add(site_name(result, name))
    for policy in dict.fromkeys(policy for policy, _ in sizes if policy != "none"):
        used = {
            role: ratio(size["reserved"], size["room"])
            for (p, role), size in sizes.items()
            if p == policy and size["room"]
        }
        empty = {role: share for role, share in used.items() if share < _MOSTLY_USED}
        if empty and _passes_bytes_by(result, {site for role in empty for site in sites[policy, role]}):
            shares = " and ".join(f"{1 - share:.0%} of the {_PLURAL[role]}' cache" for role, share in empty.items())
            what = f"{policy.rpartition(':')[2]} left {shares} unused"
            yield f"{what}. {_mend(result, policy, empty)}"


def idle(result: Result) -> Iterator[str]:
    if names := _idle_sites(result):
        mend = (
            "Name the sites as the log names its edge locations, which `vodring check` lists."
            if "trace" in result
            else "Raise their rate in [[sites]], or workload.views."
        )
        listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
        yield f"These sites had no measured view, so they have no figures: {listed}. {mend}"


def _idle_sites(result: Result) -> list[str]:
    if not result["complete"] or "targets" in result or "shard" in result or not result.get("by_site"):
        return []
    return [site["name"] for site in result["scenario"].get("sites", ()) if site["name"] not in result["by_site"]]


_PLURAL = {"proxy": "proxies", "tracker": "trackers"}


def _in_use(node: dict[str, Any], room: int) -> int:
    """A cache that evicts is full, though it has a gap of a video or so at any moment."""
    gap, usual = room - node["reserved"], ratio(node["reserved"], node["videos"])
    return room if node["changes"]["eviction"] and gap < _LARGE_VIDEO * usual else int(node["reserved"])


def _intervals(result: Result) -> float:
    return float(result["scenario"]["caching"]["intervals"].rstrip("%")) / 100


def _passes_bytes_by(result: Result, sites: set[str]) -> bool:
    figures = (
        [result["by_site"][site] for site in sites if site in result["by_site"]] if "by_site" in result else [result]
    )
    # A miss that several viewers share reaches each of them from the origin, but could be kept only once.
    missed = sum(min(one["bytes_by_source"]["origin"], one.get("origin_bytes") or math.inf) for one in figures)
    nodes = [node for name, node in result["nodes"].items() if name != "origin" and site_name(result, name) in sites]
    kept = sum(node.get("cache_written", node.get("filled", 0)) for node in nodes)
    if "caches" in result:
        kept = min(kept, max(0, result["caches"]["filled"] - result["caches"]["filled_at_start"]))
    return bool(missed - kept > max(_ROOM_TO_GAIN * sum(one["viewer_bytes"] for one in figures), missed / 2))


def _mend(result: Result, policy: str, empty: dict[str, float]) -> str:
    caching = result["scenario"]["caching"]
    smaller = " and ".join(f"network.{role}_cache" for role in empty)
    largest = max(node.get("capacity", 0) for node in result["nodes"].values() if node["role"] in empty)
    if largest < parse_size(result["scenario"]["catalog"]["block"]):
        return f"It is smaller than one block; raise {smaller}, or lower catalog.block."
    if policy in ("rppcl", "dynamic-buffer") and not caching.get(policy, {}).get("fill_cache"):
        return (
            "Its rule limits the prefixes, so a larger cache would change little. "
            f"Set caching.{policy}.fill_cache = true to lengthen them into that room."
        )
    if policy == "chunk-lru":
        return "It keeps one more chunk for each view, so raise workload.warmup or caching.chunk-lru.chunk."
    built_in = find_policy(policy) if policy in BUILT_IN else Policy  # a user's file is not loaded for this
    slices = built_in.takes_slices and built_in.on_request is not Policy.on_request
    if slices and caching.get("admit_after", 1) > 1:
        return f"Lower caching.admit_after or {smaller}."
    if slices and caching.get("slice", "none") == "none":
        return f"If whole videos are too large for it, set caching.slice; otherwise lower {smaller}."
    return f"Lower {smaller}, or change the options in [caching.{policy.rpartition(':')[2]}]."
