"""Videos in order of a score, for choosing victims without scanning the cache."""

import itertools
from bisect import bisect_left, insort
from collections.abc import Callable, Iterator

from vodring.model.catalog import Video


class Ranking:
    """Lowest score first; among equals, the one whose score was set longest ago."""

    def __init__(self) -> None:
        self._order: list[tuple[float, int, Video]] = []
        self._entries: dict[Video, tuple[float, int, Video]] = {}
        self._turns = itertools.count()

    def __contains__(self, video: Video) -> bool:
        return video in self._entries

    def __len__(self) -> int:
        return len(self._order)

    def __iter__(self) -> Iterator[Video]:
        return (video for _, _, video in self._order)

    def __getitem__(self, video: Video) -> float:
        return self._entries[video][0]

    def __setitem__(self, video: Video, score: float) -> None:
        self.discard(video)
        self._entries[video] = entry = (score, next(self._turns), video)
        insort(self._order, entry)

    def discard(self, video: Video) -> None:
        if entry := self._entries.pop(video, None):
            del self._order[bisect_left(self._order, entry)]

    def lowest(self, skip: Callable[[Video], bool] | None = None) -> Video | None:
        return next((video for video in self if skip is None or not skip(video)), None)

    def highest(self) -> Video | None:
        return self._order[-1][2] if self._order else None

    def giving_way(
        self, missing: int, score: float, size: Callable[[Video], int], skip: Callable[[Video], bool] | None = None
    ) -> list[Video] | None:
        """The lowest videos that free `missing` bytes, or None if those below `score` are not enough."""
        victims = []
        for own, _, video in self._order:
            if missing <= 0 or own >= score:
                break
            if skip is None or not skip(video):
                victims.append(video)
                missing -= size(video)
        return victims if missing <= 0 else None

    def pop(self) -> Video:
        video = self._order.pop(0)[2]
        del self._entries[video]
        return video
