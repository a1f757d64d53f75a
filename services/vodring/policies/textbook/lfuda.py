from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class Lfuda(RankedPolicy):
    """LFU with dynamic aging: views count on top of the last victim's score, so old favourites are overtaken."""

    def score(self, view: View) -> float:
        return self.evicted_score + self.views[view.video]
