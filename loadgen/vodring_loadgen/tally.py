"""Adds up the measured views, in memory that does not grow with their number."""

import math
from collections import Counter, defaultdict
from typing import Any

from vodring_loadgen.accounts import site_number
from vodring_loadgen.histogram import Histogram
from vodring_loadgen.players.player import Player
from vodring_loadgen.sample import Sample
from vodring_loadgen.totals import Totals

_NICE_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400)  # seconds


def timeline_step(duration: float) -> float:
    """A round number of seconds that cuts `duration` into at most about 200 periods."""
    return next((step for step in _NICE_STEPS if duration / step <= 200), 86400 * (duration // (86400 * 200) + 1))


class _Part:
    """The views of one site, or of one kind of viewer."""

    def __init__(self) -> None:
        self.totals, self.waits = Totals(), Histogram()

    def add(self, view: Player) -> None:
        self.totals.add(view)
        if view.wait is not None:
            self.waits.add(view.wait)

    def absorb(self, figures: dict[str, Any]) -> None:
        self.totals.absorb(figures)
        for row in figures.get("wait_histogram", ()):
            self.waits.add_row(*row)


class Tally:
    def __init__(self, step: float) -> None:
        self.step = step
        self.waits = Histogram()
        self.errors: Counter[str] = Counter()
        self._periods: defaultdict[int, Totals] = defaultdict(Totals)  # by the time of arrival
        self._failures: defaultdict[int, Counter[str]] = defaultdict(Counter)  # by the time of the failure
        self._sites: defaultdict[str, _Part] = defaultdict(_Part)  # `add` goes by their numbers, from "1"
        self._kinds: defaultdict[str, _Part] = defaultdict(_Part)
        self._sample = Sample()
        self._first, self._last = math.inf, -math.inf  # arrivals

    def add(self, view: Player) -> None:
        time = view.visit.time
        self._first, self._last = min(self._first, time), max(self._last, time)
        self._periods[int(time // self.step)].add(view)
        if site := site_number(view.visit.proxy):
            self._sites[site].add(view)
        if view.kind:
            self._kinds[view.kind].add(view)
        self._sample.add(view)
        if view.wait is not None:
            self.waits.add(view.wait)
        if view.error:
            self.errors[view.error] += 1
        if view.outcome != "completed":
            self._failures[int((time + view.left_at - view.arrived) // self.step)][view.outcome] += 1

    def absorb(self, result: dict[str, Any]) -> None:
        """Adds the views of another generator's result for the same workload."""
        timeline = result["timeline"]
        for period in timeline["periods"]:
            self._periods[round(period["start"] / self.step)].absorb(period)
        for period in failures_over_time(timeline):
            self._failures[round(period["start"] / self.step)].update({k: period[k] for k in ("rejected", "failed")})
        for key, parts in (("by_site", self._sites), ("by_viewers", self._kinds)):
            for name, figures in result.get(key, {}).items():
                parts[name].absorb(figures)
        for row in result["wait_histogram"]:
            self.waits.add_row(*row)
        self.errors.update(result["errors"])
        if "arrivals" in timeline:
            self._first, self._last = (
                min(self._first, timeline["arrivals"][0]),
                max(self._last, timeline["arrivals"][1]),
            )

    def to_dict(self) -> dict[str, Any]:
        periods = [{"start": index * self.step} | totals.to_dict() for index, totals in sorted(self._periods.items())]
        whole = Totals()
        for period in periods:
            whole.absorb(period)
        failures = [
            {"start": index * self.step, "rejected": counts["rejected"], "failed": counts["failed"]}
            for index, counts in sorted(self._failures.items())
        ]
        timeline = {"step": self.step, "periods": periods, "failures": failures}
        figures = whole.figures(self.waits) | {
            "errors": dict(sorted(self.errors.items())),
            "by_site": {name: part.totals.figures(part.waits) for name, part in self._sites.items()},
            "by_viewers": {name: part.totals.figures(part.waits) for name, part in sorted(self._kinds.items())},
            "timeline": timeline | ({"arrivals": [self._first, self._last]} if self._first <= self._last else {}),
        }
        if untimed := whole.untimed["views"]:
            figures |= {"timed_views": int(whole.sums["views"] - untimed), "intervals": self._sample.intervals()}
        return figures


def failures_over_time(timeline: dict[str, Any]) -> list[dict[str, Any]]:
    """The first release kept them only by the time of the view's arrival."""
    if "failures" in timeline:
        return list(timeline["failures"])
    return [period for period in timeline["periods"] if period["rejected"] or period["failed"]]
