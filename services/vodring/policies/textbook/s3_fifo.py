from pydantic import Field

from vodring.policies import base
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item, Queue
from vodring.scenario.units import Integer, Share

_MOST_HITS = 3  # a two-bit counter


class S3Fifo(EvictionPolicy):
    """Tries new items in a small queue, keeps proven ones in a main queue, and remembers the rest as ghosts."""

    class Options(base.Options):
        small: Share = 0.1  # of the cache
        promote_after: Integer = Field(2, ge=1, le=_MOST_HITS)  # hits

    options: Options

    def setup(self) -> None:
        self.small, self.main, self.ghosts = Queue(), Queue(), Queue()
        self.main_size = (1 - self.options.small) * self.cache.capacity
        self.hits: dict[Item, int] = {}
        self.small_size = self.options.small * self.cache.capacity
        self.returning = False
        # Until the first eviction, slices overflow into the main queue, as in the authors' own implementation.
        self.filling = self.sliced

    def hit(self, item: Item) -> None:
        if (hits := self.hits[item]) < _MOST_HITS:
            self.hits[item] = hits + 1

    def miss(self, item: Item) -> None:
        self.returning = self.ghosts.discard(item)
        if item in self.hits:  # it vanished from the cache
            self.small.discard(item)
            self.main.discard(item)

    def admit(self, item: Item) -> None:
        self.hits[item] = 0
        to_main = self.returning or (self.filling and self.small.size >= self.small_size)
        (self.main if to_main else self.small).push(item)

    def evict(self) -> Item:
        self.filling = False
        while True:
            from_small = self.small.items and self.main.size <= self.main_size
            victim = self.evict_small() if from_small else self.evict_main()
            if victim is not None:
                del self.hits[victim]
                return victim

    def evict_small(self) -> Item | None:
        passed = 0
        while self.small.items:
            item = self.small.pop()
            if self.hits[item] < self.options.promote_after or passed >= self.longest_sweep:
                self.ghosts.push(item)
                while self.ghosts.size > self.main_size:
                    self.ghosts.pop()
                return item
            passed += 1
            self.hits[item] = 0
            self.main.push(item)
        return None

    def evict_main(self) -> Item:
        passed = 0
        while self.hits[item := self.main.pop()] and passed < self.longest_sweep:
            passed += 1
            self.hits[item] -= 1
            self.main.push(item)
        return item
