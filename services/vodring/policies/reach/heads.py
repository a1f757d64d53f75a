"""Which videos have a head at every proxy, and how long it must be to hide the delay to the next source."""

import math
from collections.abc import Callable, Mapping

from vodring.model.catalog import Video
from vodring.policies.base import Site
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.placement import Placement, Rescored
from vodring.policies.reach.starts import LocalStarts

_RESERVE = 0.1  # of a video
_PAYS = 1.0  # log of how much more a head must be worth than a body, since only its first copy spares the origin
_MOST_SHED = 2  # at one view


class Heads:
    def __init__(
        self,
        site: Site,
        placements: Mapping[str, Placement],
        room: int,
        floor: float,
        forecast: Forecast,
        worth: Callable[[Video], float],
    ) -> None:
        """`room` is in bytes at each proxy, and `floor` is the share of views that should start there.

        `worth` is the log of the share of views that need a video's head.
        """
        self.lengths: dict[Video, int] = {}
        self.room = room
        self.used = 0
        self.starts = LocalStarts(floor)
        self._placements = placements
        self._block = site.block
        self._nodes: dict[Video, dict[str, None]] = {}  # those that reckon with its head
        self._worth = worth
        self._ranking = Rescored(forecast, lambda video: worth(video) - math.log(self.lengths[video]))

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
        # A body that may soon be trimmed away is not relied on, so that the heads can still be lengthened from it.
        relied_on = pooled >= min(video.size, far + video.size * _RESERVE)
        return self._lasting(video, self._group_delay) if relied_on else far

    def admit(self, video: Video, length: int, margin: float) -> None:
        """Gives the video a head if it is worth more, by the byte and by `margin` in logs, than those in its way."""
        if self.lengths.get(video) == length:
            self._ranking.put(video)
            return
        self._forget(video)
        while self.room - self.used < length <= self.room:
            victim, price = self._ranking.lowest()
            if victim is None or price >= self._worth(video) - margin - math.log(length):
                break
            self.discard(victim)
        if length <= self.room - self.used:
            self.used += length
            self.lengths[video] = length
            self._ranking.put(video)
        self._resize(video)

    def pays(self, video: Video, price: float) -> bool:
        """Whether its head is worth its room, where that is worth `price` to the bodies."""
        return self._worth(video) >= price + _PAYS

    def shed(self, price: float) -> None:
        """Gives up the least valuable heads if they do not pay, as far as the floor on local starts allows."""
        for _ in range(_MOST_SHED):
            if self.starts.are_too_few or (video := self._ranking.lowest()[0]) is None:
                return
            if self.pays(video, price) or not self.starts.give_up(math.exp(self._worth(video))):
                return
            self.discard(video)

    def discard(self, video: Video) -> None:
        self._forget(video)
        self._resize(video)

    def give(self, node: str, video: Video) -> None:
        """Brings the node's plan into line with the video's head, or with its lack of one."""
        placement, length = self._placements[node], self.lengths.get(video, 0)
        if length == placement.heads.get(video, 0):
            return
        placement.set_head(video, length)
        nodes = self._nodes.setdefault(video, {})
        if length:
            nodes[node] = None
        else:
            del nodes[node]
        if not nodes:
            del self._nodes[video]

    def lacking(self, video: Video) -> list[str]:
        nodes = self._nodes.get(video, ())
        if video not in self.lengths or len(nodes) == len(self._placements):
            return []
        return [node for node in self._placements if node not in nodes]

    def _forget(self, video: Video) -> None:
        self.used -= self.lengths.pop(video, 0)
        self._ranking.discard(video)

    def _resize(self, video: Video) -> None:
        for node in list(self._nodes.get(video, ())):
            self.give(node, video)

    def _lasting(self, video: Video, seconds: float) -> int:
        if segments := video.segments:
            return segments.offset(segments.index_at_time(seconds) + 1)
        return min(video.size, self._block * max(1, math.ceil(seconds * video.byte_rate / self._block)))
