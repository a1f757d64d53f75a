"""Chooses the heads that proxies fetch before a viewer asks for them. Nothing else is ever fetched ahead.

A head that a viewer has brought into the group is copied from a peer. Heads of titles that nobody has viewed yet come
from the origin, so they get only a small share of its traffic and of the caches, and only while they are worth
their room or too few views start locally.
"""

import math
from collections import deque
from collections.abc import Iterator

from vodring.model.catalog import Video
from vodring.policies.base import Leave, Site
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.heads import Heads
from vodring.policies.reach.link_prices import TRACKER
from vodring.policies.reach.retention import Retention

_COPIES_A_VIEW = 4  # on average, which bounds the work in a large group
_HURRY = 4  # times as many while local starts have slipped below their floor
_MOST_COPIES = 64  # in one go
_TRAFFIC = 0.005  # of the bytes sent to viewers, the most that is spent on heads of titles that nobody has viewed
_ROOM = 0.2  # of the room for heads, beyond which such titles get none
_LEAST_STANDING = math.log(1e-6)  # nor do they if each is expected less than once in a million views
_SETTLED = 32  # views, before which it is not known in which renditions they open
_USUAL = 0.6  # a rendition whose opening is sent to this share of views needs a head


def usually_opens(retention: Retention, video: Video) -> bool:
    return not video.title or retention.curve(video).opening > _USUAL


class Spreader:
    def __init__(self, site: Site, heads: Heads, forecast: Forecast, retention: Retention) -> None:
        self._catalog = site.catalog
        self._rng = site.rng
        self._heads = heads
        self._forecast = forecast
        self._retention = retention
        self._copies = 0  # that may be made now
        self._bytes = 0.0  # that may be fetched from the origin now
        self._waiting: deque[Video] = deque()  # heads that one proxy has fetched from the origin
        self._unvisited: list[Video] = []  # the next is the last
        self._listed = (0, 0)  # the catalogue's length and the views, when that list was made

    def after(self, leave: Leave, price: float) -> Iterator[tuple[str, Video]]:
        """Gives heads to proxies that lack them, and yields each proxy and video. `price` is that of room."""
        if not leave.switch:
            earned = _COPIES_A_VIEW * (_HURRY if self._heads.starts.have_slipped else 1)
            self._copies = min(self._copies + earned, _MOST_COPIES)
        self._bytes = min(self._bytes + _TRAFFIC * leave.delivered, self._heads.room * _ROOM)
        if leave.delivered:
            yield from self._copy(leave.video)
        if leave.switch:
            return
        while self._waiting and self._copies:
            yield from self._copy(self._waiting[0])
            if not self._heads.lacking(self._waiting[0]):
                self._waiting.popleft()
        if not self._waiting and self._forecast.views >= _SETTLED:
            yield from self._introduce(leave.proxy, price)

    def _copy(self, video: Video) -> Iterator[tuple[str, Video]]:
        for node in self._heads.lacking(video):
            if node == TRACKER:
                self._heads.give(node, video)
            elif self._copies:
                self._copies -= 1
                self._heads.give(node, video)
                yield node, video

    def _introduce(self, proxy: str, price: float) -> Iterator[tuple[str, Video]]:
        heads, (listed, then), views = self._heads, self._listed, self._forecast.views
        # Heads that have given way are wanted again when local starts slip.
        wait = listed / 100 if listed != len(self._catalog) else listed if heads.starts.have_slipped else math.inf
        if not self._unvisited and views >= then + wait:
            self._unvisited, self._listed = list(self._catalog), (len(self._catalog), views)
            self._rng.shuffle(self._unvisited)  # a catalogue's order can betray what will be popular
        for _ in range(_MOST_COPIES):
            if not (self._unvisited and self._copies):
                return
            video = self._unvisited[-1]
            if video.size and video not in heads.lengths and self._is_wanted(video):
                length = heads.needed(video)
                if length > self._bytes or heads.used + length > heads.room * _ROOM:
                    return
                if not (heads.starts.are_too_few or heads.pays(video, price)):
                    return
                self._bytes -= length
                self._copies -= 1
                heads.admit(video, length, math.inf)
                heads.give(proxy, video)
                self._waiting.append(video)
                yield proxy, video
            self._unvisited.pop()

    def _is_wanted(self, video: Video) -> bool:
        return (
            self._catalog.get(video.id) is video
            and self._forecast.standing(video) > _LEAST_STANDING
            and usually_opens(self._retention, video)
        )
