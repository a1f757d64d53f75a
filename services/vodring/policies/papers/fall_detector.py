"""Tells a change of popularity from bad luck, by the hit ratio alone."""

import math

_MEMORY = 500  # views over which the usual hit ratio is averaged
_SETTLING = 30  # views before that average is trusted
_FALL = 1 / 3  # a change is taken to leave this much of the usual ratio
_PROOF = 12.0  # log of the odds at which a change is believed; luck gets there less than once in e^12 views


class FallDetector:
    """A cumulative sum (CUSUM) of the evidence that the hit ratio has fallen."""

    def __init__(self) -> None:
        self._views = 0
        self._usual = 0.0
        self._evidence = 0.0

    def fell(self, hit: float) -> bool:
        """Takes the cached share of one view's video. After a fall it learns the usual ratio afresh."""
        if self._views >= _SETTLING:
            usual = min(self._usual, 0.9)  # so that a miss or two in a perfect run prove nothing
            odds = hit * math.log(_FALL) + (1 - hit) * math.log((1 - _FALL * usual) / (1 - usual))
            self._evidence = max(0.0, self._evidence + odds)
        fell = self._evidence > _PROOF
        if fell:
            self._views, self._evidence = 0, 0.0
        self._views += 1
        self._usual += (hit - self._usual) / min(self._views, _MEMORY)
        return fell
