"""What the nodes' totals rose by while views were measured, from their statuses now and then."""

from collections.abc import Mapping
from typing import Any

from vodring_loadgen.accounts import measured_account

Status = dict[str, Any]

COUNTERS = (
    "views", "requests", "starts", "served", "outcomes", "rejections", "changes", "transfers", "joins", "failovers",
    "lookups", "origin_sent", "accounts", "links", "decisions", "decision_seconds", "lag", "cache_written",
    "prefetched", "prefetch_wasted", "origin_periods", "placed", "ranges_ignored",
)  # fmt: skip


def _add(one: Any, other: Any, sign: int) -> Any:
    if isinstance(one, dict):
        return {key: _add(one.get(key, 0), other.get(key, 0), sign) for key in one | other}
    if isinstance(one, list):
        return [a + sign * b for a, b in zip(one, other, strict=True)]
    return one + sign * other


class Readings:
    def __init__(self) -> None:
        self.latest: dict[str, Status] = {}
        self.restarted: list[str] = []  # what these did after their last reading before that is lost
        self.at_start: dict[str, Status] = {}  # when the counting began
        self.at_last_arrival: dict[str, Status] = {}
        self._offsets: dict[str, Status] = {}

    def update(self, statuses: Mapping[str, Status]) -> None:
        for node, status in statuses.items():
            if node in self.latest and self.latest[node].get("boot") != status.get("boot"):
                self._offsets[node] = self.counters(node)
                self.restarted.append(node)
            self.latest[node] = status

    def count_from_here(self, account: str) -> None:
        """The run's measured accounts are left whole, since its first measured views may be booked already."""
        for node, status in self.latest.items():
            counters = {key: status[key] for key in COUNTERS if key in status}
            self._offsets[node] = _add(_add(counters, counters, -1), counters, -1)
            accounts, measured = self._offsets[node]["accounts"], measured_account(account, "")
            self._offsets[node]["accounts"] = {name: n for name, n in accounts.items() if not name.startswith(measured)}
        self.at_start = dict(self.latest)

    def note_last_arrival(self) -> None:
        self.at_last_arrival = dict(self.latest)

    def counters(self, node: str) -> Status:
        counters = {key: self.latest[node][key] for key in COUNTERS if key in self.latest[node]}
        return _add(counters, self._offsets[node], 1) if node in self._offsets else counters
