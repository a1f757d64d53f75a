"""Adaptive replacement (Megiddo and Modha), with every length in bytes so that items may differ in size."""

from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item, Queue, size_of


class Arc(EvictionPolicy):
    """Divides the cache between items asked for once and more often, and moves the border when a victim returns."""

    def setup(self) -> None:
        self.recent, self.frequent = Queue(), Queue()  # the paper's T1 and T2
        self.recent_ghosts, self.frequent_ghosts = Queue(), Queue()  # B1 and B2: their latest victims
        self.target = 0.0  # p: bytes for `recent`
        self.came_from: Queue | None = None  # the ghosts that the item now missing was among

    def hit(self, item: Item) -> None:
        if self.recent.discard(item):
            self.frequent.push(item)
        else:
            self.frequent.items.move_to_end(item)

    def miss(self, item: Item) -> None:
        recent, frequent = self.recent_ghosts, self.frequent_ghosts
        if item in recent.items:
            self.target = min(self.cache.capacity, self.target + size_of(item) * max(1, frequent.size / recent.size))
            self.came_from = recent
            recent.discard(item)
        elif item in frequent.items:
            self.target = max(0, self.target - size_of(item) * max(1, recent.size / frequent.size))
            self.came_from = frequent
            frequent.discard(item)
        else:
            self.came_from = None
            if not self.recent.discard(item):  # there if it vanished from the cache
                self.frequent.discard(item)

    def evict(self) -> Item:
        recent = self.recent
        over = recent.size > self.target or (recent.size == self.target and self.came_from is self.frequent_ghosts)
        if recent.items and (over or not self.frequent.items):
            self.recent_ghosts.push(victim := recent.pop())
        else:
            self.frequent_ghosts.push(victim := self.frequent.pop())
        return victim

    def admit(self, item: Item) -> None:
        (self.recent if self.came_from is None else self.frequent).push(item)
        capacity, recent, frequent = self.cache.capacity, self.recent_ghosts, self.frequent_ghosts
        while self.recent.size + recent.size > capacity and recent.items:
            recent.pop()
        while self.recent.size + self.frequent.size + recent.size + frequent.size > 2 * capacity and frequent.items:
            frequent.pop()
