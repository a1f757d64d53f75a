"""Puts a run's result together. docs/reference/results-format.md describes each key."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vodring.model.topology import ORIGIN
from vodring.scenario import Scenario
from vodring.version import __version__
from vodring_lab.results.events import all_events, from_steering
from vodring_lab.results.files import FORMAT, Result
from vodring_lab.results.findings import judged
from vodring_lab.results.network import cache_figures, link_rows, origin_figures, peak_rate, site_origin_bytes
from vodring_loadgen.audience import Audience
from vodring_loadgen.generator import Generator
from vodring_loadgen.readings import Readings

_NOT_ABOUT_THE_NETWORK = (
    "node", "policy", "accounts", "links", "boot", "lag", "scenario", "addresses", "error", "decisions",
    "decision_seconds", "slowest_decision", "origin_periods", "steered", "placed",
)  # fmt: skip
_LONG = ("by_site", "by_viewers", "wait_histogram", "timeline")  # these go last, for those who read the file


def build_result(
    mode: str,
    scenario: Scenario,
    generator: Generator,
    readings: Readings,
    origin_bytes: int | None,
    warnings: Iterable[str],
    elapsed: float,
    audience: Audience | None = None,
    events: Iterable[dict[str, Any]] = (),
    **facts: Any,
) -> Result:
    """`events` are those that were not scheduled. Each of `facts` that is not None becomes a key.

    Everything that depends on the machine's speed is under "timing"; in virtual time, nothing else does.
    """
    audience = audience or generator.audience
    views = generator.tally.to_dict()
    counters = {node: readings.counters(node) for node in readings.latest}
    now = generator.context.clock.now()
    seconds = now - (now if generator.measuring_from is None else generator.measuring_from)
    origin = counters.get(ORIGIN)
    periods = origin.get("origin_periods") if origin else None  # an origin of the first release has none
    facts = {"trace": audience.trace} | facts
    events = all_events(
        scenario, [*events, *map(from_steering, facts.pop("steered", None) or ())], now - generator.zero
    )
    result = {
        "format": FORMAT,
        "mode": mode,
        "version": __version__,
        "name": Path(scenario.source).stem,
        "warnings": list(warnings),
        "findings": [],
        "complete": generator.complete,
        "settled": True,
        **{key: value for key, value in views.items() if key not in _LONG},
        "origin_bytes": origin_bytes,
        "origin_offload": None,
        "origin_mean_rate": None,
        "origin_peak_rate": peak_rate(periods, seconds) if periods is not None else None,
        "placement_bytes": origin["accounts"].get("placement", 0) if origin else None,
        **cache_figures(readings, counters, [site.name for site in scenario.sites]),
        "catalog_bytes": audience.catalog.total_bytes,
        "warmup_views": generator.warmup,
        "measured_seconds": seconds,
        "events": events,
        **{key: value for key, value in facts.items() if value is not None},
        "error": next((status["error"] for status in readings.latest.values() if status.get("error")), None),
        "timing": {
            "elapsed_seconds": elapsed,
            "decisions": sum(node["decisions"] for node in counters.values()),
            "decision_seconds": sum(node["decision_seconds"] for node in counters.values()),
            "slowest_decision_seconds": max((s["slowest_decision"] for s in readings.latest.values()), default=0.0),
        },
        "scenario": scenario.to_dict(),
        "links": link_rows(scenario, counters, seconds, events),
        "nodes": {
            node: {key: value for key, value in (status | counters[node]).items() if key not in _NOT_ABOUT_THE_NETWORK}
            for node, status in readings.latest.items()
        },
        **{key: views[key] for key in _LONG},
    }
    booked = None if "targets" in result else origin  # somebody else's cache may not pass the accounts on
    numbered = {str(number): group.name for number, group in enumerate(scenario.groups, 1)}
    result["by_site"] = {
        name: views["by_site"][key] | site_origin_bytes(booked, generator.context.account, key)
        for key, name in numbered.items()
        if key in views["by_site"]
    }
    if mode == "virtual":  # only merging needs these, and shards are live
        for figures in (*result["by_site"].values(), *views["by_viewers"].values()):
            del figures["wait_histogram"]
    return judged(result | origin_figures(result))
