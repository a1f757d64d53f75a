from vodring.policies.textbook.items import Item, size_of
from vodring.policies.textbook.ranked import RankedPolicy


class Gdsf(RankedPolicy):
    """Greedy Dual Size Frequency: keeps the items with the most recent requests per byte."""

    def score(self, item: Item) -> float:
        return self.evicted_score + self.requests[item] / size_of(item)
