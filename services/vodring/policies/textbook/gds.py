from vodring.policies.textbook.items import Item, size_of
from vodring.policies.textbook.ranked import RankedPolicy


class Gds(RankedPolicy):
    """Greedy Dual Size: keeps small and recently requested items."""

    def score(self, item: Item) -> float:
        return self.evicted_score + 1 / size_of(item)
