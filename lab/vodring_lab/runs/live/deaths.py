"""Which nodes died or came back while a workload played, and when that was noticed."""

from collections.abc import Mapping
from typing import Any

from vodring.model.clock import Clock
from vodring_loadgen.readings import Status


class Deaths:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._dead: set[str] = set()
        self._boots: dict[str, object] = {}
        self._events: list[tuple[float, str, str]] = []

    def died(self, node: str) -> bool:
        """Its process has ended, or its port refuses connections. False if that was known."""
        if node in self._dead:
            return False
        self._dead.add(node)
        self._events.append((self._clock.now(), "death", node))
        return True

    def update(self, statuses: Mapping[str, Status]) -> None:
        for node, status in statuses.items():
            if self._boots.get(node, None if node in self._dead else status["boot"]) != status["boot"]:
                self._dead.discard(node)
                self._events.append((self._clock.now(), "restart", node))
            self._boots[node] = status["boot"]

    def events(self, zero: float) -> list[dict[str, Any]]:
        """What came before `zero` is put at it."""
        return [{"at": max(0.0, at - zero), "kind": kind, "target": node} for at, kind, node in self._events]
