"""W-TinyLFU (Einziger, Friedman and Manes): a small LRU window, a test of frequency, and a segmented LRU."""

import itertools
from collections.abc import Iterator

from pydantic import Field

from vodring.policies import base
from vodring.policies.base import Change
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item, Queue, size_of
from vodring.policies.textbook.sketch import FrequencySketch
from vodring.scenario.units import Integer, Share

_GREATEST_COUNT = 15  # the paper's four bits; a longer sample raises it
_COUNTERS = 4  # in the sketch, for each request of a sample
_FORESIGHT = 64  # the sketch is sized for at most this many times the items now held


class Tinylfu(EvictionPolicy):
    """W-TinyLFU: admits an item only if it was lately asked for more often than what it would evict."""

    class Options(base.Options):
        window: Share = 0.01  # of the cache
        protected: Share = 0.8  # of the rest
        sample: Integer = Field(10, ge=1, le=255)  # cachefuls of requests between two halvings of every count

    options: Options

    def setup(self) -> None:
        self.window, self.probation, self.protected = Queue(), Queue(), Queue()
        self.window_size = self.options.window * self.cache.capacity
        self.protected_size = self.options.protected * (self.cache.capacity - self.window_size)
        self.sample_size = self.until_halving = self.options.sample * self.cache.capacity  # bytes
        self.size_sketch(1024)

    def size_sketch(self, items: int) -> None:
        self.sketch_items = items
        sample = self.options.sample
        self.sketch = FrequencySketch(_COUNTERS * sample * items, max(_GREATEST_COUNT, sample))

    def record(self, item: Item) -> None:
        self.sketch.count(item, True)
        self.until_halving -= item[2] - item[1]
        if self.until_halving <= 0:
            self.until_halving = self.sample_size
            self.sketch.halve()

    def hit(self, item: Item) -> None:
        self.record(item)
        protected = self.protected
        if item in protected.items:
            protected.items.move_to_end(item)
        elif self.probation.discard(item):
            protected.push(item)
            while protected.size > self.protected_size:
                self.probation.push(protected.pop())
        else:
            self.window.items.move_to_end(item)

    def replace(self, item: Item) -> Iterator[Change]:
        window, cache, size = self.window, self.cache, item[2] - item[1]
        if not (window.discard(item) or self.probation.discard(item)):  # there if it vanished from the cache
            self.protected.discard(item)
        self.grow_sketch()
        self.record(item)
        window.push(item)
        while window.size > self.window_size:
            candidate = window.pop()
            victims = self.victims(candidate, min(size - cache.free, size_of(candidate)))
            if victims is None:
                if candidate is item:
                    return
                yield self.drop(*candidate)
                continue
            for victim in victims:
                if not self.probation.discard(victim):
                    self.protected.discard(victim)
                yield self.drop(*victim)
            self.probation.push(candidate)
        while cache.free < size:  # the main part had borrowed room that the window was not using
            victim = (self.probation if self.probation.items else self.protected).pop()
            if victim is item:
                return
            yield self.drop(*victim)
        yield self.hold(*item)

    def victims(self, candidate: Item, missing: int) -> list[Item] | None:
        """The oldest items that free `missing` bytes, or None unless the candidate's count beats their mean by size."""
        victims: list[Item] = []
        if missing <= 0:
            return victims
        count, freed, worth = self.sketch.count, 0, 0
        for victim in itertools.chain(self.probation.items, self.protected.items):
            victims.append(victim)
            size = victim[2] - victim[1]
            freed += size
            worth += size * count(victim)
            if freed >= missing:
                return victims if count(candidate) * freed > worth else None
        return None

    def grow_sketch(self) -> None:
        """How many items fit is known only from those held. A new sketch has no counts, so it is made early."""
        held = len(self.window.items) + len(self.probation.items) + len(self.protected.items)
        if held * _FORESIGHT > 2 * self.sketch_items:
            fitting = held * self.cache.capacity // (self.window.size + self.probation.size + self.protected.size)
            if fitting > 2 * self.sketch_items:
                self.size_sketch(min(fitting, held * _FORESIGHT))
