from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class SizeMax(RankedPolicy):
    """Evicts the largest video."""

    def score(self, view: View) -> float:
        return -view.video.size
