"""Chooses the next cache size to run, from the estimate and the runs so far. It runs nothing itself."""

import math
from dataclasses import dataclass, field

import numpy as np

from vodring_lab.results.intervals import Estimate
from vodring_lab.studies.size.estimate import Estimated, rounded

PRECISION = 1.05  # the search ends when a size this many times smaller has been seen to fall short
_LONGEST_STEP = 8.0  # times the size
_COST_STEP = 1.4  # the cheapest size has been run beside one at most this many times larger, and one smaller
_SATURATED = 0.995
_MOST_RUNS = 18  # for the target, and again for the cost


@dataclass
class Point:
    """The runs at one size."""

    size: int
    offload: Estimate
    served: bool  # nearly every view was, so the offload means something
    findings: list[dict[str, str]]
    cost: dict[str, float] | None
    views: int  # measured, in each run
    warmup: int


@dataclass
class Search:
    estimated: Estimated
    target: float | None
    priced: bool
    points: dict[int, Point] = field(default_factory=dict)
    _runs_for_target: int = 0

    @property
    def largest(self) -> int:
        return int(self.estimated.sizes[-1])

    def reaches(self, point: Point) -> bool:
        return point.served and (self.target is None or point.offload.mean >= self.target)

    @property
    def least(self) -> Point | None:
        return min(filter(self.reaches, self.points.values()), key=lambda point: point.size, default=None)

    @property
    def short(self) -> Point | None:
        """The largest size below the least that was seen to fall short."""
        limit = self.least.size if self.least else math.inf
        return max((p for p in self.points.values() if p.size < limit), key=lambda point: point.size, default=None)

    @property
    def cheapest(self) -> Point | None:
        priced = [(p.cost["total"], p.size) for p in self.points.values() if p.cost and self.reaches(p)]
        return self.points[min(priced)[1]] if priced else None

    def next_size(self) -> int | None:
        if self.target is not None and self._runs_for_target == len(self.points) < _MOST_RUNS:
            size = self._towards(self.target)
            if size is not None and size not in self.points:
                self._runs_for_target += 1
                return size
        if not self.priced or len(self.points) >= self._runs_for_target + _MOST_RUNS:
            return None
        size = self._towards_cheapest()
        return None if size in self.points else size

    def _towards(self, target: float) -> int | None:
        above, below, smallest = self.least, self.short, self.estimated.sizes[1]
        if above and (not above.size or (below and above.size <= max(below.size * PRECISION, smallest))):
            return None
        if above and below:
            return self._between(below, above, target)
        wanted, nearest = self.estimated.size_for(target), above or below
        if nearest is None:
            return self.largest if wanted is None else rounded(wanted)
        # The estimate has the curve's shape but not its level, so it says by what factor to move.
        seen = self.estimated.size_for(max(0.0, nearest.offload.mean))
        factor = wanted / seen if wanted is not None and seen else 1 / _LONGEST_STEP if above else _LONGEST_STEP
        least_step = PRECISION ** (2 ** (len(self.points) - 1) - 0.2)  # it grows while the runs stay on one side
        if above and above.offload.mean > max(_SATURATED, target):
            least_step = max(least_step, 2.0 ** len(self.points))  # here the offload says nothing of how far it is
        if above:
            size = above.size / min(_LONGEST_STEP, max(1 / factor if factor else math.inf, least_step))
            return rounded(size) if size >= smallest and wanted != 0 else 0
        size = max(smallest, nearest.size * min(_LONGEST_STEP, max(factor, least_step)))
        return min(self.largest, rounded(size if nearest.size else max(size, wanted or self.largest / 100)))

    def _between(self, below: Point, above: Point, target: float) -> int:
        low = below.size or above.size / _LONGEST_STEP**2
        rise = above.offload.mean - below.offload.mean
        share = (target - below.offload.mean) / rise if rise > 0 and below.served else 0.5
        recent = [self.reaches(point) for point in self.points.values()][-3:]
        if len(recent) == 3 and len(set(recent[1:])) == 1:
            share = 0.5  # the curve bends here, and interpolation would creep
        size, step = low * (above.size / low) ** share, PRECISION**0.75
        if above.size / low <= step**2:
            return rounded(math.sqrt(low * above.size))
        return rounded(min(above.size / step, max(low * step, size)))

    def _towards_cheapest(self) -> int | None:
        if not self.points:
            return rounded(self.estimated.size_for(self.estimated.offloads[-1] / 2) or 0)
        best = self.cheapest
        if best is None:
            return None
        floor = self.least.size if self.target is not None and self.least else 0
        guess = self._cheapest_by_estimate(best, floor)
        if all(max(guess, size) > min(guess, size) * _COST_STEP**0.5 for size in self.points):
            return guess
        smallest = self.estimated.sizes[1]
        larger = min((size for size in self.points if size > best.size), default=math.inf)
        smaller = max((size for size in self.points if size < best.size), default=-1)
        if best.size and best.size < self.largest and larger > best.size * _COST_STEP * 1.02:
            return min(self.largest, rounded(best.size * _COST_STEP))
        if best.size > floor and smaller < best.size / _COST_STEP / 1.02:
            return max(floor, rounded(best.size / _COST_STEP) if best.size > smallest else 0)
        return self._beside_a_steep_rise(best, [p for p in self.points.values() if p.size in (smaller, larger)])

    def _beside_a_steep_rise(self, best: Point, neighbours: list[Point]) -> int | None:
        """Where the cost has a sharp corner, as at the size that holds everything, a step can miss it by much."""
        for point in neighbours:
            if best.cost and point.cost and self.reaches(point) and best.size and point.size:
                apart = max(point.size, best.size) > min(point.size, best.size) * PRECISION
                if apart and point.cost["total"] > best.cost["total"] * PRECISION:
                    return rounded(math.sqrt(point.size * best.size))
        return None

    def _cheapest_by_estimate(self, best: Point, floor: int) -> int:
        """With the estimate moved to pass through the runs."""
        runs = sorted((point for point in self.points.values() if point.served and point.cost), key=lambda p: p.size)
        sizes, ran = self.estimated.sizes, np.array([point.size for point in runs], dtype=float)
        errors = [point.offload.mean - self.estimated.offload_at(point.size) for point in runs]
        misses = (1 - self.estimated.offloads - np.interp(np.log1p(sizes), np.log1p(ran), errors)).clip(0)
        costs = [point.cost for point in runs if point.cost]
        for_all_bytes = sum(cost["origin"] for cost in costs) / (sum(1 - p.offload.mean for p in runs) or 1.0)
        for_a_byte = (costs[-1]["cache"] - costs[0]["cache"]) / (ran[-1] - ran[0]) if len(runs) > 1 else 0.0
        for_a_byte = for_a_byte or costs[0]["cache"] / (ran[0] or math.inf)
        totals = np.where(sizes >= floor, for_all_bytes * misses + for_a_byte * sizes, np.inf)
        return int(sizes[totals.argmin()]) if np.isfinite(totals.min()) else best.size
