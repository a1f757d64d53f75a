"""Videos or slices in order of a score, for choosing victims. A step costs the logarithm of their number."""

import itertools
from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar

from sortedcontainers import SortedList

Key = TypeVar("Key", bound=Hashable)


class Ranking(Generic[Key]):
    """Lowest score first; among equals, the one whose score was set longest ago."""

    def __init__(self) -> None:
        self._order: SortedList[tuple[float, int, Key]] = SortedList()
        self._entries: dict[Key, tuple[float, int, Key]] = {}
        self._turns = itertools.count()

    def __contains__(self, key: Key) -> bool:
        return key in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Key]:
        return (key for _, _, key in self._order)

    def __getitem__(self, key: Key) -> float:
        return self._entries[key][0]

    def __setitem__(self, key: Key, score: float) -> None:
        self.discard(key)
        self._entries[key] = entry = (score, next(self._turns), key)
        self._order.add(entry)

    def discard(self, key: Key) -> None:
        if entry := self._entries.pop(key, None):
            self._order.remove(entry)

    def lowest(self, skip: Callable[[Key], bool] | None = None) -> Key | None:
        return next((key for key in self if skip is None or not skip(key)), None)

    def highest(self) -> Key | None:
        return self._order[-1][2] if self._order else None

    def giving_way(
        self, missing: int, score: float, size: Callable[[Key], int], skip: Callable[[Key], bool] | None = None
    ) -> list[Key] | None:
        """The lowest keys that free `missing` bytes, or None if those below `score` are not enough."""
        victims = []
        for own, _, key in self._order:
            if missing <= 0 or own >= score:
                break
            if skip is None or not skip(key):
                victims.append(key)
                missing -= size(key)
        return victims if missing <= 0 else None

    def pop(self) -> tuple[Key, float]:
        """Removes the lowest, and returns it with its score."""
        score, _, key = self._order.pop(0)
        del self._entries[key]
        return key, score
