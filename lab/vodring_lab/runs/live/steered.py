"""The faults and changes that somebody made while a load was running, gathered from the nodes' statuses."""

import math
from collections.abc import Mapping
from typing import Any

from vodring.live.clock import LiveClock


class SteeredEvents:
    def __init__(self, clock: LiveClock) -> None:
        self._clock = clock
        self._events: dict[str, dict[str, Any]] = {}  # by id, each with its "time" on the clock

    def update(self, statuses: Mapping[str, Mapping[str, Any]]) -> None:
        now = self._clock.now()
        for event in (event for status in statuses.values() for event in status.get("steered", ())):
            known = self._events.setdefault(event["id"], {"time": math.inf, **event})
            # An answer that was slow to come makes the event seem later.
            known["time"] = min(known["time"], now - event["age"] * self._clock.speedup)
            if event.get("lasts") is not None:
                known["lasts"] = min(event["lasts"], known["lasts"] or math.inf)

    def since(self, began: float, zero: float) -> list[dict[str, Any]]:
        """The events after `began`, and the faults in force then. Times count from `zero`, and none is earlier."""
        listed = []
        for event in sorted(self._events.values(), key=lambda event: event["time"]):
            entry = {key: value for key, value in event.items() if key not in ("time", "age", "lasts")}
            end = event["time"]
            if event["action"] == "fault":
                end += math.inf if event["lasts"] is None else event["lasts"]
                entry["until"] = max(0.0, end - zero) if end <= self._clock.now() else None
            if end >= began:
                listed.append(entry | {"at": max(0.0, event["time"] - zero)})
        return listed
