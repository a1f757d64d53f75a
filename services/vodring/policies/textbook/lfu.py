from vodring.policies.textbook.items import Item
from vodring.policies.textbook.ranked import RankedPolicy


class Lfu(RankedPolicy):
    """Evicts the item with the fewest requests since it was cached."""

    def score(self, item: Item) -> float:
        return self.requests[item]
