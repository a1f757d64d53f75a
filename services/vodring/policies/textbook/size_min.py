from vodring.policies.textbook.items import Item, size_of
from vodring.policies.textbook.ranked import RankedPolicy


class SizeMin(RankedPolicy):
    """Evicts the smallest item."""

    def score(self, item: Item) -> float:
        return size_of(item)
