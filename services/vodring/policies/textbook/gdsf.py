from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class Gdsf(RankedPolicy):
    """Greedy Dual Size Frequency: keeps the videos with the most recent views per byte."""

    def score(self, view: View) -> float:
        return self.evicted_score + self.views[view.video] / view.video.size
