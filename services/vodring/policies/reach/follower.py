"""Brings a proxy's cache to what its manager advises, in whatever order the advice arrives.

The manager's plan fits the cache, so a run that finds no room only has to wait for the advice that frees it. Runs that
this manager never asked for go on serving until their room is needed.
"""

from collections.abc import Iterator

from vodring.model.catalog import Catalog, Video
from vodring.policies.base import Advice, Cache, Change, Hold


class Follower:
    def __init__(self, cache: Cache, catalog: Catalog) -> None:
        self._cache = cache
        self._catalog = catalog
        self._manager: float | None = None  # its mark, which comes as the weight of its advice
        self._advised: dict[str, Advice] = {}  # by id
        self._owed: dict[Video, None] = {}  # shorter than advised
        self._surplus: dict[Video, None] = {}  # longer than advised; the last gives way first

    def follow(self, advice: Advice) -> Iterator[Change]:
        video = advice.video
        if advice.weight != self._manager:
            self._manager = advice.weight
            self._advised.clear()
            self.take_stock()
        self._advised[video.id] = advice
        if not advice.end:
            del self._advised[video.id]
        if advice.end < self._cache.held(video) and video not in self._surplus:
            yield Hold(video, 0, advice.end)
        yield from self.restore(video)

    def take_stock(self) -> None:
        """After the cache was changed by anything but this manager's advice."""
        cache = self._cache
        self._owed = {advice.video: None for advice in self._advised.values() if cache.held(advice.video) < advice.end}
        # A long run was a popular video's, and the shortest are heads, which free next to nothing.
        longer = sorted((video for video in cache if cache.held(video) > self._end(video)), key=cache.held)
        heads = [video for video in longer if cache.held(video) == cache.held(longer[0])]
        self._surplus = dict.fromkeys((*heads, *reversed(longer[len(heads) :])))

    def restore(self, video: Video) -> Iterator[Change]:
        """Gives this video what it was advised, and then those that wait for room."""
        cache = self._cache
        self._owed.pop(video, None)
        self._owed[video] = None
        while self._owed:
            video = next(reversed(self._owed))
            end = self._end(video)
            if end:
                yield from self._clear(end - cache.held(video))
                if (fitting := min(end, cache.held(video) + cache.free)) > cache.held(video):
                    yield Hold(video, 0, fitting, self._advised[video.id].prefetch)
                if fitting < end:
                    return
            del self._owed[video]

    def _clear(self, room: int) -> Iterator[Change]:
        cache = self._cache
        while cache.free < room and self._surplus:
            video = next(reversed(self._surplus))
            end = max(self._end(video), cache.held(video) - room + cache.free)
            if end == self._end(video):
                del self._surplus[video]
            if end < cache.held(video):
                yield Hold(video, 0, end)

    def _end(self, video: Video) -> int:
        advice = self._advised.get(video.id)
        return advice.end if advice and advice.video is video is self._catalog.get(video.id) else 0
