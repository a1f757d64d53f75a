from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class Lfu(RankedPolicy):
    """Evicts the video with the fewest views since it was cached."""

    def score(self, view: View) -> float:
        return self.views[view.video]
