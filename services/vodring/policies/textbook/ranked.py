"""Policies that give an item a score at each request and evict the lowest."""

from vodring.policies.ranking import Ranking
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.items import Item


class RankedPolicy(EvictionPolicy):
    """Among equal scores, the item that was requested longest ago goes first."""

    def setup(self) -> None:
        self.ranking: Ranking[Item] = Ranking()
        self.requests: dict[Item, int] = {}  # since it was cached
        self.evicted_score = 0.0  # the last victim's: the L of the Greedy Dual family

    def score(self, item: Item) -> float:
        raise NotImplementedError

    def hit(self, item: Item) -> None:
        self.requests[item] += 1
        self.ranking[item] = self.score(item)

    def admit(self, item: Item) -> None:
        self.requests[item] = 1
        self.ranking[item] = self.score(item)

    def evict(self) -> Item:
        victim, self.evicted_score = self.ranking.pop()
        del self.requests[victim]
        return victim
