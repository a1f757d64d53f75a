"""Decides what each cache of a group holds: heads everywhere, each body at one home, and copies behind busy links.

A run grows only when its video is viewed, which is when the bytes to fill it are about to pass.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial

from vodring.model.catalog import Video
from vodring.policies.base import Site
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.heads import Heads
from vodring.policies.reach.link_prices import TRACKER, LinkPrices
from vodring.policies.reach.placement import Placement
from vodring.policies.reach.retention import Retention

_DOUBT = 0.5  # views taken off a bid: the view at hand flatters its video
_DETOUR = math.log(1.5)  # how much cheaper a home off the view's own path must be, since it fills later
_CRAMPED = math.log(1.25)  # how much cheaper another home must be for a body to move there,
_LONGER = 1.25  # and how much longer the body must get
_MOST_SAVED = 64  # head copies that may be made in one go


class Planner:
    def __init__(
        self,
        site: Site,
        capacities: Mapping[str, int],
        forecast: Forecast,
        retention: Retention,
        *,
        head_room: float,
        margin: float,
        link_use: float | None,
    ) -> None:
        """`capacities` is by proxy, in ring order, and may also have TRACKER. Without `link_use`, nothing is copied."""
        self.forecast, self.retention = forecast, retention
        self.proxies = [node for node in capacities if node != TRACKER]
        self.placements = {
            node: Placement(
                room, node != TRACKER, forecast, retention, partial(self._standing, node), partial(self._note, node)
            )
            for node, room in capacities.items()
        }
        self.heads = Heads(site, int(head_room * capacities[self.proxies[0]]), forecast)
        rate = site.links.lan.rate
        self.link_prices = (
            LinkPrices(self.proxies, link_use * rate) if link_use and rate and len(capacities) > 1 else None
        )
        self._margin = math.log1p(margin)
        self._holders: dict[Video, list[str]] = {}  # of a body: its home, then those with a copy
        self._headed: dict[Video, dict[str, None]] = {}  # the nodes that reckon with its head
        self._versions: dict[str, Video] = {}
        self._changes: dict[tuple[str, Video], None] = {}
        self._turns = itertools.cycle(self.proxies)
        self._saved = 0  # head copies earned, one a view, which bounds the work in a large group

    def adopt(self, proxy: str, video: Video, end: int) -> None:
        """Takes over a run that the proxy has already."""
        self._versions[video.id] = video
        length = self.heads.needed(video)
        if end >= length:
            self.heads.admit(video, length, -math.inf)
        self.placements[proxy].place(video, self.heads.lengths.get(video, 0), end)

    def view(self, video: Video, proxy: str, time: float) -> None:
        """The forecast has counted the view."""
        if (old := self._versions.setdefault(video.id, video)) is not video:
            self._remove(old)
            self._versions[video.id] = video
        if not video.size:
            return
        self._saved = min(self._saved + 1, _MOST_SAVED)
        if self.link_prices:
            self.link_prices.advance(time, self.retention.expected(video, 0, video.size) / video.byte_rate)
        for node in (*self._holders.get(video, ())[:1], proxy):
            self.placements[node].rescore(video)
        bid = self.forecast.standing(video, _DOUBT) - self._margin
        self._fit_head(video, proxy, bid)
        self._grow_body(video, proxy, bid)
        if self.link_prices:
            self._relieve(self.link_prices, video, proxy, bid)
        if self.heads.needed(video, self._pooled(video)) != self.heads.lengths.get(video):
            self._fit_head(video, proxy, bid)

    def spread_head(self, video: Video) -> None:
        """Gives the head to proxies that lack it. Call it once a viewer has brought the bytes into the group."""
        if video not in self.heads.lengths or len(headed := self._headed.get(video, ())) == len(self.placements):
            return
        lacking = (node for node in self.placements if node not in headed)
        for node in list(itertools.islice(lacking, self._saved)):
            self._saved -= node != TRACKER
            self._give_head(node, video)

    def take_changes(self) -> Iterator[tuple[str, Video]]:
        """The nodes and videos whose run may differ from what it was at the last call."""
        while stranded := [video for _, video in self._changes if self._is_stranded(video)]:
            for video in stranded:
                self._drop_head(video)
        changes, self._changes = self._changes, {}
        return iter(changes)

    def _fit_head(self, video: Video, proxy: str, bid: float) -> None:
        for changed in self.heads.admit(video, self.heads.needed(video, self._pooled(video)), bid):
            self._resize_head(changed)
        for node in (proxy, *self._holders.get(video, ())):
            self._give_head(node, video)

    def _give_head(self, node: str, video: Video) -> None:
        placement, length = self.placements[node], self.heads.lengths.get(video, 0)
        if length != placement.heads.get(video, 0):
            placement.place(video, length, placement.bodies.get(video, 0))

    def _is_stranded(self, video: Video) -> bool:
        """Its head relied on a body that has gone. One that is too short would only turn a wait into a stall."""
        return video in self.heads.lengths and self.heads.lengths[video] < self.heads.needed(video, self._pooled(video))

    def _drop_head(self, video: Video) -> None:
        self.heads.discard(video)
        self._resize_head(video)

    def _resize_head(self, video: Video) -> None:
        for node in list(self._headed.get(video, ())):
            self._give_head(node, video)

    def _remove(self, video: Video) -> None:
        self.heads.discard(video)
        for node in (*self._holders.get(video, ()), *self._headed.get(video, ())):
            self.placements[node].place(video, 0, 0)

    def _grow_body(self, video: Video, proxy: str, bid: float) -> None:
        if video not in self._holders:
            self._settle(self._cheapest(proxy)[1], video, bid)
            return
        home = self._holders[video][0]
        self.placements[home].grow(video, bid, video.size)
        if (roomier := self._roomier(video, proxy, bid)) is not None:
            self.placements[home].place(video, self.placements[home].heads.get(video, 0), 0)
            self._settle(roomier, video, bid)

    def _settle(self, node: str, video: Video, bid: float) -> None:
        self._give_head(node, video)
        self.placements[node].grow(video, bid, video.size)

    def _roomier(self, video: Video, proxy: str, bid: float) -> str | None:
        """A home where the body could be much longer. Moving costs one more fetch, so little gain moves nothing."""
        holders, end = self._holders[video], self._pooled(video)
        if end == video.size or len(holders) > 1:
            return None
        longer = min(video.size, math.ceil(end * _LONGER))
        worth = bid + math.log(self.retention.at(video, longer - 1)) - _CRAMPED
        price, node = self._cheapest(proxy)
        return (
            node if node not in holders and price < worth and self.placements[node].could_spare(longer, worth) else None
        )

    def _cheapest(self, proxy: str) -> tuple[float, str]:
        """Of the two caches that this view's bytes pass anyway, and one other proxy in turn."""
        choices = {next(self._turns): _DETOUR, TRACKER: 0.0, proxy: 0.0}
        placements = self.placements
        price, _, node = min(
            (placements[node].price() + extra, extra, node) for node, extra in choices.items() if node in placements
        )
        return price, node

    def _relieve(self, link_prices: LinkPrices, video: Video, proxy: str, bid: float) -> None:
        """Copies the body to the viewer's proxy as far as link prices justify, and counts the load on links."""
        position = self.placements[proxy].end(video)
        holders = self._holders.get(video, [])
        if holders and holders[0] != proxy and (link_price := link_prices.spared(holders, proxy)):
            self.placements[proxy].grow(video, bid + math.log(link_price / len(self.proxies)), self._pooled(video))
        for node in link_prices.in_order(holders, proxy):
            if (end := self.placements[node].end(video)) > position:
                link_prices.carry(node, proxy, self.retention.expected(video, position, end))
                position = end
        link_prices.carry(TRACKER, proxy, self.retention.expected(video, position, video.size))

    def _pooled(self, video: Video) -> int:
        holders = self._holders.get(video)
        return self.placements[holders[0]].end(video) if holders else 0

    def _standing(self, node: str, video: Video) -> float:
        """A copy saves nothing at the origin, only the price on its own proxy's share of the views."""
        standing, holders = self.forecast.standing(video), self._holders.get(video)
        if not holders or holders[0] == node or self.link_prices is None:
            return standing
        return standing + math.log(max(self.link_prices.spared(holders, node), 1e-9) / len(self.proxies))

    def _note(self, node: str, video: Video) -> None:
        self._changes[node, video] = None
        placement, holders = self.placements[node], self._holders.setdefault(video, [])
        if video in placement.bodies and node not in holders:
            holders.append(node)
        elif video not in placement.bodies and node in holders:
            holders.remove(node)
            if holders:
                self.placements[holders[0]].rescore(video)  # a copy may have become the home
        headed = self._headed.setdefault(video, {})
        if video in placement.heads:
            headed[node] = None
        else:
            headed.pop(node, None)
        if not holders:
            del self._holders[video]
        if not headed:
            del self._headed[video]
