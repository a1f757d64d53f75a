from vodring.policies.textbook.items import Item, size_of
from vodring.policies.textbook.ranked import RankedPolicy


class Gdsf(RankedPolicy):
    """Greedy Dual Size Frequency: keeps the items with the most recent requests per byte."""

    def setup(self) -> None:
        super().setup()
        # Equal slices tie all the time, so it matters that a new one is scored before room is made, as in libCacheSim.
        self.scores_first = self.sliced
        self.score_at_miss = 0.0

    def miss(self, item: Item) -> None:
        self.score_at_miss = self.evicted_score

    def score(self, item: Item) -> float:
        requests = self.requests[item]
        floor = self.score_at_miss if self.scores_first and requests == 1 else self.evicted_score
        return floor + requests / size_of(item)
