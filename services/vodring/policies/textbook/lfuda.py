from vodring.policies.textbook.items import Item
from vodring.policies.textbook.ranked import RankedPolicy


class Lfuda(RankedPolicy):
    """LFU with dynamic aging: requests count on top of the last victim's score, so old favourites are overtaken."""

    def score(self, item: Item) -> float:
        return self.evicted_score + self.requests[item]
