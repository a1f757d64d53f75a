"""Whole-video policies that give a video a score at each view and evict the lowest."""

from vodring.model.catalog import Video
from vodring.policies.base import View
from vodring.policies.ranking import Ranking
from vodring.policies.textbook.eviction import WholeVideoPolicy


class RankedPolicy(WholeVideoPolicy):
    """Among equal scores, the video that was viewed longest ago goes first."""

    def setup(self) -> None:
        self.ranking = Ranking()
        self.views: dict[Video, int] = {}  # since it was cached
        self.evicted_score = 0.0  # the last victim's: the L of the Greedy Dual family

    def score(self, view: View) -> float:
        raise NotImplementedError

    def hit(self, view: View) -> None:
        self.views[view.video] += 1
        self.ranking[view.video] = self.score(view)

    def admit(self, view: View) -> None:
        self.views[view.video] = 1
        self.ranking[view.video] = self.score(view)

    def evict(self) -> Video:
        self.evicted_score = self.ranking[next(iter(self.ranking))]
        victim = self.ranking.pop()
        del self.views[victim]
        return victim
