"""Which videos have a head at every proxy, and how long it must be to hide the delay to the next source."""

import math

from vodring.model.catalog import Video
from vodring.policies.base import Site
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.placement import Rescored


class Heads:
    def __init__(self, site: Site, room: int, forecast: Forecast) -> None:
        self.lengths: dict[Video, int] = {}
        self._free = room
        self._room = room
        self._block = site.block
        self._forecast = forecast
        self._ranking = Rescored(forecast, lambda video: forecast.standing(video) - math.log(self.lengths[video]))

        # One way and at worst, with the time that a block takes on the link, as it is played only when whole.
        links = site.links
        lan, metro, wan = (
            link.delay + link.jitter + (site.block / link.rate / 2 if link.rate else 0)
            for link in (links.lan, links.metro, links.wan)
        )
        to_peer = lan * min(2, len(site.proxies) // 2)
        # A look-up at the tracker comes first, and a miss may go round by the peer that it fills.
        self._group_delay = 2 * (lan + max(lan, to_peer))
        self._outside_delay = 2 * (lan + lan + max(to_peer + wan, metro + lan))

    def needed(self, video: Video, pooled: int = 0) -> int:
        """Bytes, if the group holds the video up to `pooled`."""
        far = self._lasting(video, self._outside_delay)
        return self._lasting(video, self._group_delay) if pooled >= far else far

    def admit(self, video: Video, length: int, bid: float) -> list[Video]:
        """Gives the video a head if it outbids, by the byte, those in its way. Returns all that may have changed."""
        if self.lengths.get(video) == length:
            self._ranking.put(video)
            return []
        self.discard(video)
        losers = []
        while self._free < length <= self._room:
            victim, price = self._ranking.lowest()
            if victim is None or price >= bid - math.log(length):
                break
            self.discard(victim)
            losers.append(victim)
        if length <= self._free:
            self._free -= length
            self.lengths[video] = length
            self._ranking.put(video)
        return [*losers, video]

    def discard(self, video: Video) -> None:
        self._free += self.lengths.pop(video, 0)
        self._ranking.discard(video)

    def _lasting(self, video: Video, seconds: float) -> int:
        return min(video.size, self._block * max(1, math.ceil(seconds * video.byte_rate / self._block)))
