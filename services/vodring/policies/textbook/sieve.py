from collections import OrderedDict

from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item


class Sieve(EvictionPolicy):
    """A hand sweeps from old to new, and evicts the first item not requested since it last passed."""

    def setup(self) -> None:
        # One queue, oldest first, cut in two at the hand.
        self.behind: OrderedDict[Item, None] = OrderedDict()
        self.ahead: OrderedDict[Item, None] = OrderedDict()
        self.visited: set[Item] = set()

    def hit(self, item: Item) -> None:
        self.visited.add(item)

    def admit(self, item: Item) -> None:
        self.behind.pop(item, None)  # there if it vanished from the cache
        self.visited.discard(item)
        self.ahead[item] = None

    def evict(self) -> Item:
        passed = 0
        while True:
            item = self.ahead.popitem(last=False)[0]
            spared = item in self.visited and passed < self.longest_sweep
            self.visited.discard(item)
            if spared:
                passed += 1
                self.behind[item] = None
            if not self.ahead:
                self.ahead, self.behind = self.behind, self.ahead
            if not spared:
                return item
