"""result.json: putting it together, and reading one back. docs/results-format.md describes each key."""

import json
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vodring.errors import InputError
from vodring.model.topology import ORIGIN, VIEWER, Topology
from vodring.scenario import Scenario
from vodring.version import __version__
from vodring_loadgen.generator import Generator
from vodring_loadgen.readings import Readings

FORMAT = 1

Result = dict[str, Any]

_NOT_ABOUT_THE_NETWORK = (
    "node", "policy", "accounts", "links", "boot", "lag", "scenario", "addresses", "error", "decisions",
    "decision_seconds", "slowest_decision",
)  # fmt: skip


def offload(origin_bytes: int | None, viewer_bytes: int) -> float | None:
    return None if origin_bytes is None else 1 - origin_bytes / viewer_bytes if viewer_bytes else 0.0


def build_result(
    mode: str,
    scenario: Scenario,
    generator: Generator,
    readings: Readings,
    origin_bytes: int | None,
    warnings: Iterable[str],
    elapsed: float,
) -> Result:
    """Everything that depends on the machine's speed is under "timing"; in virtual time, nothing else does."""
    views = generator.tally.to_dict()
    counters = {node: readings.counters(node) for node in readings.latest}
    now = generator.context.clock.now()
    seconds = now - (now if generator.measuring_from is None else generator.measuring_from)
    warnings = list(warnings)
    if not generator.complete:
        warnings.append(f"The run was stopped early: these are the {views['views']:,} measured views that had ended.")
    return {
        "format": FORMAT,
        "mode": mode,
        "version": __version__,
        "name": Path(scenario.source).stem,
        "complete": generator.complete,
        **{key: value for key, value in views.items() if key not in ("wait_histogram", "timeline")},
        "origin_bytes": origin_bytes,
        "origin_offload": offload(origin_bytes, views["viewer_bytes"]),
        "placement_bytes": counters[ORIGIN]["accounts"].get("placement", 0) if ORIGIN in counters else None,
        "measured_seconds": seconds,
        "warnings": warnings,
        "error": next((status["error"] for status in readings.latest.values() if status.get("error")), None),
        "timing": {
            "elapsed_seconds": elapsed,
            "decisions": sum(node["decisions"] for node in counters.values()),
            "decision_seconds": sum(node["decision_seconds"] for node in counters.values()),
            "slowest_decision_seconds": max((s["slowest_decision"] for s in readings.latest.values()), default=0.0),
        },
        "scenario": scenario.to_dict(),
        "links": _links(scenario, counters, seconds),
        "nodes": {
            node: {key: value for key, value in (status | counters[node]).items() if key not in _NOT_ABOUT_THE_NETWORK}
            for node, status in readings.latest.items()
        },
        "wait_histogram": views["wait_histogram"],
        "timeline": views["timeline"],
    }


def _links(scenario: Scenario, counters: dict[str, Any], seconds: float) -> list[dict[str, Any]]:
    """Each direction of each link. Its use is the share of its rate, over the whole measured time."""
    topology, rows = Topology.of(scenario), []
    totals: Counter[tuple[str, str]] = Counter()
    for node, figures in counters.items():
        for name, sent in figures["links"].items() if node in topology.nodes else ():
            if name in topology.links:
                ends = (end for end in name.split("/") if end != VIEWER)
                totals[name, min((len(topology.route(node, end)), end) for end in ends)[1]] += sent
    for name, kind in topology.links.items():
        rate = getattr(scenario.links, kind).rate
        one, other = name.split("/")
        for sender, receiver in ((one, other), (other, one)):
            if receiver != ORIGIN and (name, sender) in totals:
                sent = totals[name, sender]
                use = sent / rate / seconds if rate and seconds and kind != "access" else None
                rows.append({"kind": kind, "from": sender, "to": receiver, "bytes": sent, "use": use})
    return rows


def write_whole(path: Path, text: str) -> None:
    """A reader finds the old file or the new one, never half of it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def read_result(path: str | os.PathLike[str]) -> Result:
    """A result.json, or the folder that holds one."""
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    try:
        result = json.loads(file.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if not isinstance(result, dict) or not isinstance(result.get("format"), int):
        raise InputError(f'{file}: this is not a result.json; it has no "format"')
    if result["format"] > FORMAT:
        raise InputError(f"{file}: format {result['format']} was written by a later vodring; upgrade to read it")
    return result
