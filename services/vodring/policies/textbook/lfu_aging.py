import math

from pydantic import Field

from vodring.policies import base
from vodring.policies.ranking import Ranking
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item


class LfuAging(EvictionPolicy):
    """LFU that halves every count when their mean grows too high, so old favourites fade."""

    class Options(base.Options):
        greatest_mean: float = Field(10.0, gt=1)
        greatest_count: float = Field(100.0, ge=1)

    options: Options

    def setup(self) -> None:
        self.ranking: Ranking[Item] = Ranking()  # by log2(count) + halvings, so that a halving touches no entry
        self.counts: dict[Item, tuple[float, int]] = {}  # a count, and the halvings that it has had
        self.halvings = 0
        self.total = 0.0

    def forget(self, item: Item) -> float:
        """Returns its count."""
        count, halvings = self.counts.pop(item, (0.0, 0))
        count = math.ldexp(count, halvings - self.halvings)
        self.total -= count
        return count

    def hit(self, item: Item) -> None:
        count = min(self.forget(item) + 1, self.options.greatest_count)
        self.counts[item] = (count, self.halvings)
        self.ranking[item] = math.log2(count) + self.halvings
        self.total += count
        if self.total > self.options.greatest_mean * len(self.counts):
            self.halvings += 1
            self.total /= 2

    admit = hit

    def evict(self) -> Item:
        victim, _ = self.ranking.pop()
        self.forget(victim)
        return victim
