"""All that one node caches: its store, a cluster's front cache, and what is left from before a change."""

from functools import partial

from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece
from vodring.model.store import Entry, Store
from vodring.nodes.cache.leftovers import Leftovers
from vodring.nodes.cache.policy_runner import PolicyRunner
from vodring.nodes.counters import Counters


class Caches:
    def __init__(self, owner: str, capacity: int, front_capacity: int, catalog: Catalog, counters: Counters) -> None:
        self.main = PolicyRunner(Store(capacity, owner), catalog, counters)
        self.front = PolicyRunner(Store(front_capacity, owner), catalog, counters) if front_capacity else None
        self.runners = [self.main, self.front] if self.front else [self.main]
        self.stores = [runner.store for runner in self.runners]  # the main one first
        self._leftovers: Leftovers | None = None
        self._counters = counters

    @property
    def reserved(self) -> int:
        return sum(runner.store.reserved for runner in self.runners) + self.left_over

    @property
    def filled(self) -> int:
        return sum(store.filled for store in self.stores)

    @property
    def left_over(self) -> int:
        return self._leftovers.filled if self._leftovers else 0

    def entries(self, video: Video, first: int = 0) -> list[Entry]:
        """In each store that has the video. With `first` = 1, the main store is left out."""
        return [store.entries[video] for store in self.stores[first:] if video in store.entries]

    def is_reserved(self, video: Video, offset: int) -> bool:
        front = self.front
        return self.main.store.holds(video, offset, offset + 1) or bool(
            front and front.store.holds(video, offset, offset + 1)
        )

    def fill(self, video: Video, piece: Piece) -> None:
        for runner in self.runners:
            runner.fill(video, piece)

    def forget(self, video: Video) -> None:
        for runner in self.runners:
            runner.reserve(video, 0, 0)
        for store in self.stores:
            store.reserve(video, 0, 0)

    def inherit(self, earlier: "Caches") -> None:
        for runner in earlier.runners:
            runner.retire()
        self._leftovers = Leftovers(earlier.stores)
        self.stores = self.stores + self._leftovers.stores
        earlier._leftovers = None
        for runner in self.runners:
            runner.on_reserved = partial(self._take_over, runner.store)
        self._shrink_leftovers(sum(runner.store.free for runner in self.runners))

    def drop_leftovers(self) -> None:
        self._shrink_leftovers(0)

    def _take_over(self, store: Store, video: Video, start: int, end: int) -> None:
        if self._leftovers:
            self._leftovers.move(video, start, end, store)
            self._shrink_leftovers(sum(runner.store.free for runner in self.runners))

    def _shrink_leftovers(self, room: int) -> None:
        if self._leftovers:
            self._counters.changes["eviction"] += self._leftovers.shrink_to(room)
            if not self._leftovers.filled:
                self._leftovers = None
                self.stores = [runner.store for runner in self.runners]
