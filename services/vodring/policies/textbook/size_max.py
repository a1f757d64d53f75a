from vodring.policies.textbook.items import Item, size_of
from vodring.policies.textbook.ranked import RankedPolicy


class SizeMax(RankedPolicy):
    """Evicts the largest item."""

    def score(self, item: Item) -> float:
        return -size_of(item)
