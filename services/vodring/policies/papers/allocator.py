"""Dynamic buffer allocation (Nair and Jayarekha): how a prefix finds room among less popular ones."""

from collections.abc import Callable, Iterator

from vodring.model.catalog import Video
from vodring.policies.base import Cache, Change, Drop, Hold
from vodring.policies.ranking import Ranking


def in_blocks(size: float, block: int, video: Video) -> int:
    """The nearest whole number of blocks: at least one, and no more than the video."""
    return min(video.size, max(1, round(size / block)) * block)


class Allocator:
    def __init__(
        self, cache: Cache, playing: Callable[[Video], bool], minimum: Callable[[Video], int], strict: bool = False
    ) -> None:
        self._cache = cache
        self._playing = playing
        self._minimum = minimum
        self._strict = strict  # as printed: a minimum, once given, is never freed
        self.held: Ranking[Video] = Ranking()
        self._trimmable: Ranking[Video] = Ranking()  # those above their minimum

    def prefix(self, video: Video) -> int:
        """Bytes that the rule has given the video."""
        return self._cache.held(video)

    def rank(self, video: Video, standing: float) -> None:
        held = self.prefix(video)
        for ranking, belongs in ((self.held, held > 0), (self._trimmable, held > self._minimum(video))):
            if belongs:
                ranking[video] = standing
            else:
                ranking.discard(video)

    def allocate(self, video: Video, start: int, end: int, standing: float, prefetch: bool = False) -> Iterator[Change]:
        """Holds as much of [start, end) as the video's standing earns, or nothing if that is below the minimum."""
        self.held.discard(video)
        self._trimmable.discard(video)
        wanted = min(end - start, self._cache.capacity)
        least = min(self._minimum(video), end - start)
        if least <= self._cache.capacity:
            yield from self._trim(video, wanted, standing, self._playing)
            yield from self._trim(video, wanted, standing, None)
            if not self._strict:
                missing = least - self._room(video)
                for victim in self.held.giving_way(missing, standing, self.prefix, self._playing) or ():
                    yield Drop(victim)
                    self.rank(victim, 0)
            if self._room(video) >= least:
                yield Hold(video, start, start + min(wanted, self._room(video)), prefetch)
        self.rank(video, standing)

    def _free(self) -> int:
        return self._cache.free

    def _room(self, video: Video) -> int:
        return self._free() + self.prefix(video)

    def _trim(
        self, video: Video, wanted: int, standing: float, spare: Callable[[Video], bool] | None
    ) -> Iterator[Change]:
        while self._room(video) < wanted:
            victim = self._trimmable.lowest(spare)
            if victim is None or self._trimmable[victim] >= standing:
                return
            self._trimmable.discard(victim)
            start, end = self._cache.span(victim)
            yield Hold(victim, start, min(end, start + self._minimum(victim)))
