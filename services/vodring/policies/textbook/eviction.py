"""The frame of the textbook policies, which makes the same code keep whole videos or slices.

A policy sees only items. It hears of a whole video at each view, and of a slice at each request. An item that is
playing is not spared.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from vodring.model.catalog import Video
from vodring.policies.base import Cache, Change, Drop, DropSpan, Hold, HoldSpan, Policy, Request, Site, View
from vodring.policies.textbook.history import History
from vodring.policies.textbook.items import Item, whole

_LONGEST_SWEEP = 1000  # slices that one eviction may pass over, so that no request waits for a scan of the cache
_VIDEOS_REMEMBERED = 10_000  # by `admit_after`, however small the cache
_SLICES_REMEMBERED = 64


def _drop_video(video: Video, start: int, end: int) -> Drop:
    return Drop(video)


class EvictionPolicy(Policy):
    """Write `admit` and `evict`, and usually `hit`. With `takes_slices` off, `admit_after` does not apply either."""

    whole_videos = True

    def __init__(self, cache: Cache, site: Site, options: Any) -> None:
        self.sliced = sliced = site.sliced and self.takes_slices
        self.hold: Callable[[Video, int, int], Change] = HoldSpan if sliced else Hold
        self.drop: Callable[[Video, int, int], Change] = DropSpan if sliced else _drop_video
        self.longest_sweep = _LONGEST_SWEEP if sliced else math.inf
        self.admit_after = site.admit_after if self.takes_slices else 1
        self.waiting: History[int] = History(cache.capacity, _SLICES_REMEMBERED if sliced else _VIDEOS_REMEMBERED)
        super().__init__(cache, site, options)
        if not sliced and type(self).on_request is EvictionPolicy.on_request:
            self.hears_requests = False

    def on_view(self, view: View) -> Iterable[Change]:
        if self.sliced:
            return ()
        if self.cache.held(view.video):
            self.hit(whole(view.video))
            return ()
        return self.replace(whole(view.video)) if self._qualifies(whole(view.video)) else ()

    def on_request(self, request: Request) -> Iterable[Change]:
        if not self.sliced:
            return ()
        item = video, start, end = request.video, request.start, request.end
        if self.cache.holds(video, start, end):
            self.hit(item)
            return ()
        return self.replace(item) if self._qualifies(item) else ()

    def _qualifies(self, item: Item) -> bool:
        """Counts a miss. True if the item can fit, and has been asked for `admit_after` times."""
        if not 0 < item[2] - item[1] <= self.cache.capacity:
            return False
        if self.admit_after > 1 and (misses := self.waiting.take(item, 0) + 1) < self.admit_after:
            self.waiting.put(item, misses)
            return False
        return True

    def replace(self, item: Item) -> Iterator[Change]:
        """Makes room for an item that missed, and holds it."""
        cache, size = self.cache, item[2] - item[1]
        self.miss(item)
        while cache.free < size:
            yield self.drop(*self.evict())
        self.admit(item)
        yield self.hold(*item)

    def hit(self, item: Item) -> None:
        """The item is cached."""

    def miss(self, item: Item) -> None:
        """The item is about to be cached; room has not been made yet. It may be one that vanished from the cache."""

    def admit(self, item: Item) -> None:
        """The item is about to be cached; there is room."""
        raise NotImplementedError

    def evict(self) -> Item:
        """Chooses a victim and forgets it."""
        raise NotImplementedError
