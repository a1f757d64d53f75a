"""Notices when the whole ranking of titles has changed at once.

It keeps a cumulative sum (CUSUM) of the evidence that a blind guess now predicts views better than recent counts do.
"""

import math
from collections import Counter

_MEMORY = 1024  # views, after which the counts are halved
_UNSEEN = 0.5  # views credited to every title
_PROOF = 8.0  # log of the odds at which a shift is believed
_SLACK = 0.1  # taken off each view's evidence, so that mere noise in the counts never adds up to proof
_FORGOTTEN = 0.05  # a count below this is dropped


class ShiftDetector:
    def __init__(self) -> None:
        self._counts: dict[str, float] = {}
        self._total = 0.0
        self._evidence = 0.0
        self._suspects: list[str] = []  # the views since the evidence was last zero

    def add(self, title: str, titles: int) -> list[str]:
        """Counts a view of one of `titles` titles. If it proves a shift, returns the views since that began."""
        count, suspects = self._counts.get(title, 0.0), self._suspects
        hedged = math.log((1 + (count + _UNSEEN) / (self._total / titles + _UNSEEN)) / 2)
        # A title testifies only once, so one new favourite does not discredit what is known of the rest.
        self._evidence -= _SLACK + (max(hedged, 0.0) if title in suspects else hedged)
        suspects.append(title)
        self._counts[title] = count + 1
        self._total += 1
        if self._total >= 2 * _MEMORY:
            self._counts = {title: count / 2 for title, count in self._counts.items() if count > _FORGOTTEN}
            self._total /= 2
        if self._evidence > _PROOF:
            self._counts, self._total = dict(Counter(suspects)), len(suspects)
            self._evidence, self._suspects = 0.0, []
            return suspects
        if self._evidence <= 0 or len(suspects) >= _MEMORY:
            self._evidence, self._suspects = 0.0, []
        return []
