from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class SizeMin(RankedPolicy):
    """Evicts the smallest video."""

    def score(self, view: View) -> float:
        return view.video.size
