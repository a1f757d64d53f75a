from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item


class Random(EvictionPolicy):
    """Evicts any cached item, each with the same chance."""

    def setup(self) -> None:
        self.items: list[Item] = []

    def admit(self, item: Item) -> None:
        self.items.append(item)

    def evict(self) -> Item:
        items = self.items
        index = self.site.rng.randrange(len(items))
        items[index], items[-1] = items[-1], items[index]
        return items.pop()
