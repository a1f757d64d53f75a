"""The faults and changes that somebody made while a load was running, gathered from the nodes' statuses."""

import math
import time
from collections.abc import Mapping
from typing import Any


class SteeredEvents:
    def __init__(self, speedup: float) -> None:
        self._speedup = speedup
        self._events: dict[str, dict[str, Any]] = {}  # by id, with "time" by time.perf_counter

    def update(self, statuses: Mapping[str, Mapping[str, Any]]) -> None:
        now = time.perf_counter()
        for event in (event for status in statuses.values() for event in status.get("steered", ())):
            known = self._events.setdefault(event["id"], {"time": math.inf, **event})
            known["time"] = min(known["time"], now - event["age"])  # an answer that was slow makes it seem later
            if event.get("lasts") is not None:
                known["lasts"] = min(event["lasts"], known["lasts"] or math.inf)

    def since(self, began: float) -> list[dict[str, Any]]:
        """For result.json, in scenario seconds from `began`. Of earlier events, only the faults still in force then."""
        listed, now = [], (time.perf_counter() - began) * self._speedup
        for event in sorted(self._events.values(), key=lambda event: event["time"]):
            at = (event["time"] - began) * self._speedup
            entry = {key: value for key, value in event.items() if key not in ("time", "age", "lasts")}
            until = -math.inf
            if event["action"] == "fault":
                until = math.inf if event["lasts"] is None else at + event["lasts"]
                entry["until"] = until if until <= now else None
            if at >= 0 or until > 0:
                listed.append(entry | {"at": max(0.0, at)})
        return listed
