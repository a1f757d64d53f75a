import itertools

from pydantic import Field

from vodring.policies import base
from vodring.policies.textbook.history import History
from vodring.policies.textbook.items import Item
from vodring.policies.textbook.ranked import RankedPolicy
from vodring.scenario.units import Integer


class LruK(RankedPolicy):
    """Evicts the item whose k-th last request was longest ago, and first those with fewer than k requests."""

    class Options(base.Options):
        k: Integer = Field(2, ge=1, le=100)

    options: Options

    def setup(self) -> None:
        super().setup()
        self.turns = itertools.count()  # in place of times, which a trace may repeat
        self.last: dict[Item, tuple[int, ...]] = {}  # the turns of its last k requests
        self.evicted: History[tuple[int, ...]] = History(self.cache.capacity, 0)  # slices; videos stay in `last`

    def miss(self, item: Item) -> None:
        if earlier := self.evicted.take(item, ()):
            self.last[item] = earlier

    def score(self, item: Item) -> float:
        k = self.options.k
        self.last[item] = last = (*self.last.get(item, ()), next(self.turns))[-k:]
        return last[0] if len(last) == k else -1

    def evict(self) -> Item:
        victim = super().evict()
        if self.sliced and victim in self.last:
            self.evicted.put(victim, self.last.pop(victim))
        return victim
