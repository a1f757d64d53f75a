"""The 0-1 knapsack, turned around: the most profitable videos to keep are all but the cheapest set to leave out.

The table then spans the bytes that are missing, at most one video's, and not the whole cache.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vodring.model.catalog import Video

_UNITS = 1024  # the table's columns: the missing bytes are counted in this many units
_ROWS = 256  # the most videos that one table weighs


class Item(NamedTuple):
    video: Video
    size: int
    profit: float


def _profit(items: Iterable[Item]) -> float:
    return sum(item.profit for item in items)


def cheapest_to_leave_out(items: Iterable[Item], missing: int, limit: float) -> list[Item] | None:
    """Items that free at least `missing` bytes at the least profit, or None if that is not below `limit`.

    `items` come with the least profit per byte first, and are read only as far as they are needed.
    """
    items = iter(items)
    greedy: list[Item] = []
    freed, spent = 0, 0.0
    while freed < missing:
        item = next(items, None)
        if item is None or spent >= limit:
            return None
        greedy.append(item)
        freed, spent = freed + item.size, spent + item.profit
    best = _without_spares(greedy, missing)
    bound = min(limit, _profit(best))
    cheap = [item for item in itertools.chain(greedy, itertools.islice(items, _ROWS)) if item.profit < bound]
    # One video that is enough by itself is found in exact bytes, so rounding never costs a second victim.
    for item in cheap:
        if item.size >= missing and item.profit < bound:
            best, bound = [item], item.profit
    small = [item for item in cheap if item.size < missing]
    partner = min((item.profit for item in small), default=0.0)
    several = _by_table([item for item in small if item.profit + partner < bound], missing)
    if several:
        best = min(best, _without_spares(several, missing), key=_profit)
    return best if _profit(best) < limit else None


def _by_table(items: list[Item], missing: int) -> list[Item] | None:
    """The standard dynamic programme. Sizes round down and `missing` up, so the answer always frees enough."""
    unit = -(-missing // _UNITS)
    goal = -(-missing // unit)
    items = [item for item in items if item.size >= unit][:_ROWS]
    if sum(item.size // unit for item in items) < goal:
        return None
    # table[row, u]: the least profit among the first `row` items that frees at least u units
    table = np.empty((len(items) + 1, goal + 1))
    table[0], table[0, 0] = np.inf, 0.0
    for row, item in enumerate(items):
        units, before, after = item.size // unit, table[row], table[row + 1]
        after[:units] = item.profit
        np.add(before[:-units], item.profit, out=after[units:])
        np.minimum(before, after, out=after)
    chosen = []
    for row in reversed(range(len(items))):
        if goal > 0 and table[row + 1, goal] < table[row, goal]:
            chosen.append(items[row])
            goal -= items[row].size // unit
    return chosen


def _without_spares(items: list[Item], missing: int) -> list[Item]:
    """Gives back, dearest first, every item that can stay after all, counting exact bytes."""
    spare = sum(item.size for item in items) - missing
    needed = []
    for item in sorted(items, key=lambda item: -item.profit):
        if item.size <= spare:
            spare -= item.size
        else:
            needed.append(item)
    return needed
