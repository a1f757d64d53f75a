"""Keeps track of the share of views that start at the viewer's own proxy."""

_JUDGED_OVER = 1000  # views
_LEAST_VIEWS = 100  # before which the share is not known well enough to give any up


class LocalStarts:
    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._share = 0.0
        self._views = 0
        self._were_enough = False

    def add(self, local: bool) -> None:
        self._views += 1
        # The first views found the caches empty, so they fade faster than a plain mean would let them.
        self._share += (local - self._share) / min(1 + self._views // 4, _JUDGED_OVER)
        self._were_enough |= not self.are_too_few

    @property
    def are_too_few(self) -> bool:
        return self._share < self._floor or self._floor == 1 or self._views < _LEAST_VIEWS

    @property
    def have_slipped(self) -> bool:
        """They are too few, after a time in which heads may have given way."""
        return self._were_enough and self.are_too_few

    def give_up(self, share: float) -> bool:
        """Whether the floor leaves room to lose this share of the starts. If so, it counts as lost at once."""
        if self._share - share < self._floor:
            return False
        self._share -= share
        return True
