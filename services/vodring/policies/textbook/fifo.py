from vodring.policies.textbook.items import Item
from vodring.policies.textbook.lru import Lru


class Fifo(Lru):
    """Evicts the item that was cached longest ago."""

    def hit(self, item: Item) -> None:
        """Unlike in LRU, the item keeps its place in the queue."""
