"""Finds which of several rankings of the titles has lately served a cache best.

A ranking scores by how high it had put each title that is then viewed. The score is the log of the rank, which is like
a hit ratio averaged over caches of all sizes. Unlike a likelihood, it is not swayed by titles that nobody caches.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_JUDGED_OVER = 1000  # views that were scored
_LEAD = 1.5  # by which another ranking must have scored better
_TOP = 0.02  # of the titles: any cache holds those, so their order hardly matters
_MOST_TITLES = 1024  # that are ranked; a larger catalogue is sampled by a hash
_LEAST_WAIT = 32  # views between two rankings,
_TITLES_A_VIEW = 8  # and more with many titles, which bounds the work


class Contest:
    def __init__(self, entrants: int, leader: int) -> None:
        self.leader = leader
        self.titles: dict[str, None] = {}  # the sample
        self._below = 2**32  # the hashes of the sample
        self._merits = np.zeros(entrants)
        self._scores: dict[str, NDArray[np.floating]] = {}
        self._wait = _LEAST_WAIT

    @property
    def is_due(self) -> bool:
        """It is time to `rank` again."""
        return self._wait <= 0 and bool(self.titles)

    def add(self, title: str) -> None:
        self._wait -= 1
        if (scores := self._scores.get(title)) is not None:
            self._merits += scores - self._merits / _JUDGED_OVER
            if self._merits[best := int(self._merits.argmax())] > self._merits[self.leader] + _LEAD:
                self.leader = best
        elif _hash(title) < self._below:
            self.titles[title] = None
            if len(self.titles) > _MOST_TITLES:
                self._below = self._below * 3 // 4
                self.titles = {title: None for title in self.titles if _hash(title) < self._below}

    def rank(self, titles: Sequence[str], shares: NDArray[np.floating]) -> None:
        """`shares` has a row for each entrant, and a column for each of the titles."""
        ranks = (-shares).argsort(axis=1, kind="stable").argsort(axis=1)
        self._scores = dict(zip(titles, -np.log(ranks.T + 1 + _TOP * len(titles)), strict=True))
        self._wait = max(_LEAST_WAIT, len(titles) // _TITLES_A_VIEW)

    def restart(self, entrant: int) -> None:
        """It has changed altogether, and starts level with the leader."""
        self._merits[entrant] = self._merits[self.leader]
        self._wait = 0


def _hash(title: str) -> int:
    return zlib.crc32(title.encode(errors="replace"))
