"""`fill_cache`: lengthens prefixes into room that the papers' rule would leave empty.

The rule sees the extensions as free room, so it gives every video the prefix that it would have given anyway.
"""

import math
from collections.abc import Callable, Iterator

from vodring.model.catalog import Video
from vodring.policies.base import Cache, Change, Drop, Hold
from vodring.policies.papers.allocator import Allocator
from vodring.policies.ranking import Ranking


class FillingAllocator(Allocator):
    def __init__(
        self, cache: Cache, playing: Callable[[Video], bool], minimum: Callable[[Video], int], strict: bool = False
    ) -> None:
        super().__init__(cache, playing, minimum, strict)
        self._extensions: dict[Video, int] = {}  # bytes held beyond the prefix
        self._extended: Ranking[Video] = Ranking()
        self._lent = 0  # bytes, in all extensions

    def prefix(self, video: Video) -> int:
        return max(0, self._cache.held(video) - self._extensions.get(video, 0))

    def _free(self) -> int:
        return self._cache.free + self._lent

    def allocate(self, video: Video, start: int, end: int, standing: float, prefetch: bool = False) -> Iterator[Change]:
        if not self._cache.held(video):
            self._set_extension(video, 0)
        for change in super().allocate(video, start, end, standing, prefetch):
            if isinstance(change, Hold) and change.video is video:
                yield from self._lengthen(change, standing)
            elif isinstance(change, Hold | Drop):
                self._set_extension(change.video, 0)
                yield change

    def _lengthen(self, hold: Hold, standing: float) -> Iterator[Change]:
        """An extension fills only from bytes that pass. Fetching one ahead could cost more than it saves."""
        video, start, end = hold.video, hold.start, hold.end or 0
        wanted_end = max(end, self._cache.span(video)[1]) if hold.prefetch else video.size
        self._set_extension(video, 0)
        yield from self._take_back(video, end - start, math.inf)
        yield from self._take_back(video, wanted_end - start, standing)
        new_end = min(wanted_end, start + self._cache.free + self._cache.held(video))
        yield Hold(video, start, new_end, hold.prefetch and new_end <= end)
        if new_end > end:
            self._set_extension(video, new_end - end)
            self._extended[video] = standing

    def _take_back(self, video: Video, size: int, standing: float) -> Iterator[Change]:
        """Shortens the extensions of videos below `standing`, the lowest first, until `size` bytes fit."""
        while (missing := size - self._cache.held(video) - self._cache.free) > 0:
            victim = self._extended.lowest()
            if victim is None or self._extended[victim] >= standing:
                return
            start, end = self._cache.span(victim)
            extension = min(self._extensions[victim], end - start)  # less if it has vanished from the cache
            cut = min(missing, extension)
            self._set_extension(victim, extension - cut)
            yield Hold(victim, start, end - cut)

    def _set_extension(self, video: Video, size: int) -> None:
        self._lent += size - self._extensions.pop(video, 0)
        if size:
            self._extensions[video] = size
        else:
            self._extended.discard(video)
