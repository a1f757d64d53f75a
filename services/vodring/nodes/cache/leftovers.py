"""What a cache held before its policy or its size was changed.

The new policy starts with nothing reserved. These bytes are served until it needs their room, and those that it
reserves move over without being fetched again. The videos that were read least, for their size, go first.
"""

from vodring.model.catalog import Video
from vodring.model.store import Store


class Leftovers:
    def __init__(self, stores: list[Store]) -> None:
        self.stores = [store for store in stores if store.filled]
        held = [(store, video, entry) for store in self.stores for video, entry in store.entries.items()]
        held.sort(key=lambda item: -item[2].read_bytes / (item[2].size or 1))
        self._victims = [(store, video) for store, video, _ in held]  # the next is the last

    @property
    def filled(self) -> int:
        return sum(store.filled for store in self.stores)

    def move(self, video: Video, start: int, end: int, to: Store) -> None:
        for store in self.stores:
            if (entry := store.entries.get(video)) is not None:
                for piece in entry.pieces(start, end):
                    to.fill(video, piece)
                if (moved := to.entries.get(video)) is not None:
                    moved.read_bytes = max(moved.read_bytes, entry.read_bytes)
                store.drop_span(video, start, end)

    def shrink_to(self, room: int) -> int:
        """Drops bytes from the ends of videos until the rest fits. Returns how many videos went altogether."""
        evicted = 0
        while (excess := self.filled - room) > 0:
            store, video = self._victims[-1]
            entry = store.entries.get(video)
            if entry is not None and entry.size > excess:
                start, end = entry.last()
                store.drop_span(video, max(start, end - excess), video.size)
            else:
                store.reserve(video, 0, 0)
                self._victims.pop()
                evicted += entry is not None
        return evicted
