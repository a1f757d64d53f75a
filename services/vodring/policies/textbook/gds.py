from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class Gds(RankedPolicy):
    """Greedy Dual Size: keeps small and recently viewed videos."""

    def score(self, view: View) -> float:
        return self.evicted_score + 1 / view.video.size
