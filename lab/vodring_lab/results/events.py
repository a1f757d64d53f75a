"""What was done to the network during a run: faults, deaths and changes, scheduled or not."""

from collections.abc import Iterable
from typing import Any

from vodring.scenario import Scenario
from vodring.scenario.units import parse_duration
from vodring_lab.results.files import Result

Event = dict[str, Any]
"""`at` (seconds from the workload's start), `kind` and `target`; perhaps `until`, and a change's `settings`."""

FAULTS = ("crash", "hang", "cut", "slow")  # without `until`, these last to the end
_VERBS = {
    "crash": "crashes",
    "hang": "hangs",
    "cut": "is cut",
    "slow": "slows down",
    "death": "is found dead",
    "restart": "restarts",
    "heal": "is healed",
}


def all_events(scenario: Scenario, unscheduled: Iterable[Event], end: float) -> list[Event]:
    """In order of time, without those that were scheduled for after the `end` of the run."""
    faults = [
        {"at": fault.at, "kind": fault.kind, "target": fault.target} | ({"until": fault.until} if fault.until else {})
        for fault in scenario.faults
    ]
    changes = [{"at": one.at, "kind": "change", "target": "", "settings": one.settings} for one in scenario.changes]
    scheduled: list[Event] = [*faults, *changes]
    return sorted([*(event for event in scheduled if event["at"] <= end), *unscheduled], key=lambda event: event["at"])


def from_steering(order: dict[str, Any]) -> Event:
    """Of `vodring fault`, `heal` or `change`, as the nodes logged it."""
    kept = {key: order[key] for key in ("at", "until", "settings") if order.get(key) is not None}
    kind = order["kind"] if order["action"] == "fault" else order["action"]
    return kept | {"kind": kind, "target": order.get("target") or "", "steered": True}


def events_of(result: Result) -> list[Event]:
    """A result of the first release has only its scenario's faults."""
    if "events" in result:
        return list(result["events"])
    faults = [
        fault | {key: parse_duration(fault[key]) for key in ("at", "until") if key in fault}
        for fault in result["scenario"]["faults"]
    ]
    return sorted(faults, key=lambda fault: fault["at"])


def caches_changed(result: Result) -> bool:
    """Did a change touch anything but the links?"""
    events = result.get("events", ())
    changed = (key for event in events for key in event.get("settings", ()))
    return any(not key.startswith("links.") for key in changed) or any(event["kind"] == "reset" for event in events)


def describe(event: Event) -> str:
    """Like "tracker-1 crashes" or "links.wan.delay = 200ms"."""
    if event["kind"] == "reset":
        return "settings go back to the scenario's"
    if event["kind"] == "change":
        settings = event.get("settings", {}).items()
        changes = (f"{key} is cleared" if value is None else f"{key} = {value}" for key, value in settings)
        return ", ".join(changes) or "settings change"
    return f"{event.get('target') or 'the network'} {_VERBS.get(event['kind'], event['kind'])}"
