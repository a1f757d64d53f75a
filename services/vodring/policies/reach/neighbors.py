"""Leaves to the two neighbouring groups what they already plan to hold, so that the groups hold different bytes.

No group asks another for anything. Each sees the others' claims in its directory, and where two have claimed the same
bytes, a hash of the title decides which one gives way.
"""

import hashlib
import math

from vodring.model.catalog import Video
from vodring.model.piece import Span
from vodring.policies.base import Site
from vodring.policies.reach.forecast import title_of
from vodring.policies.reach.link_prices import TRACKER, LinkPrices
from vodring.policies.reach.retention import Retention

_GROUP = "group"  # both metro links are priced as one, which leads to the whole group


class Neighbors:
    def __init__(self, site: Site, retention: Retention, cost: float, link_use: float) -> None:
        """`cost` is that of a byte from a neighbouring group, where one from the origin costs 1."""
        self._site = site
        self._retention = retention
        self._cost = cost
        rate = site.links.metro.rate
        self._prices = LinkPrices([_GROUP], link_use * rate) if rate else None

    def uncovered(self, video: Video, start: int, own: Span) -> Span:
        """The first bytes from `start` on that are left to this group, which now plans to hold `own`."""
        for first, last, tracker in sorted(self._site.claimed_nearby(video)):
            if first < own[1] and own[0] < last and _rank(video, self._site.node) < _rank(video, tracker):
                continue
            if first > start:
                return start, first
            start = max(start, last)
        return start, video.size

    def is_worth_a_copy(self, video: Video, start: int, end: int, advantage: float) -> bool:
        """Of bytes that a neighbour holds. `advantage` is the log of the title's standing over the price of room."""
        cost = max(self._cost, self._prices.spared([TRACKER], _GROUP) if self._prices else 0.0)
        share = self._retention.at(video, (start + end) // 2)
        return cost >= 1 or (cost > 0 and advantage + math.log(cost * share) > 0)

    def count(self, video: Video, start: int, end: int, time: float, views: float) -> None:
        """A view will fetch [start, end) from a neighbour. `views` is how many of its title's it stands for."""
        if self._prices:
            self._prices.advance(time, views * self._retention.expected(video, 0, video.size) / video.byte_rate)
            self._prices.carry(TRACKER, _GROUP, views * self._retention.expected(video, start, end))


def _rank(video: Video, tracker: str) -> bytes:
    return hashlib.blake2b(f"{tracker} {title_of(video)}".encode(errors="replace"), digest_size=8).digest()
