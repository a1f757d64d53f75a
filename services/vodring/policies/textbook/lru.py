from collections import OrderedDict

from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item


class Lru(EvictionPolicy):
    """Evicts the item that was requested longest ago."""

    def setup(self) -> None:
        self.order: OrderedDict[Item, None] = OrderedDict()

    def hit(self, item: Item) -> None:
        self.order.move_to_end(item)

    def admit(self, item: Item) -> None:
        self.order[item] = None

    def evict(self) -> Item:
        return self.order.popitem(False)[0]
