"""Decides what each cache of a group holds: heads everywhere, each body at one home, and copies behind busy links.

A body grows only when its video is viewed, which is when the bytes to fill it are about to pass.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial

from vodring.model.catalog import Video
from vodring.model.piece import Span
from vodring.policies.base import Site, View
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.heads import Heads
from vodring.policies.reach.link_prices import TRACKER, LinkPrices
from vodring.policies.reach.neighbors import Neighbors
from vodring.policies.reach.options import ReachOptions
from vodring.policies.reach.placement import Placement
from vodring.policies.reach.retention import Retention
from vodring.policies.reach.spreading import usually_opens
from vodring.policies.reach.steps import edges

_DETOUR = math.log(1.1)  # how much cheaper a home off the view's own path must be, since it costs LAN traffic
_FILLED = math.log(1.5)  # how much dearer a home may be if it has the bytes already
_CRAMPED = math.log(1.25)  # how much cheaper another home must be for a body to move there,
_LONGER = 1.25  # and how much longer the body must get
_RARELY = 0.02  # a rendition in which fewer views than this share open gets no head


class Planner:
    def __init__(
        self, site: Site, capacities: Mapping[str, int], forecast: Forecast, retention: Retention, options: ReachOptions
    ) -> None:
        """`capacities` is by proxy, in ring order, and may also have TRACKER."""
        self.forecast, self.retention = forecast, retention
        self.proxies = [node for node in capacities if node != TRACKER]
        self.lost: set[str] = set()  # proxies that do not answer
        self.placements = {
            node: Placement(
                room, node != TRACKER, forecast, retention, partial(self._standing, node), partial(self._note, node)
            )
            for node, room in capacities.items()
        }
        head_room = int(options.head_room * min(capacities[proxy] for proxy in self.proxies))
        self.heads = Heads(site, self.placements, head_room, options.local_starts, forecast, self._head_worth)
        rate = site.links.lan.rate
        copies = options.copies and len(capacities) > 1
        self.link_prices = LinkPrices(self.proxies, options.link_use * rate) if copies and rate else None
        self._neighbors = Neighbors(site, retention, options.neighbor_cost, options.link_use)
        self._site = site
        self._margin = math.log1p(options.margin)
        self._holders: dict[Video, list[str]] = {}  # of a body: its home, then those with a copy
        self._versions: dict[str, Video] = {}
        self._changes: dict[tuple[str, Video], None] = {}
        self._turns = itertools.cycle(self.proxies)

    def adopt(self, proxy: str, video: Video, start: int, end: int) -> None:
        """Takes over bytes that the proxy has already."""
        self._versions[video.id] = video
        if not start and end >= (length := self.heads.needed(video)) and usually_opens(self.retention, video):
            self.heads.admit(video, length, math.inf)
            self.heads.give(proxy, video)
        self.placements[proxy].set_body(video, start, end)

    def view(self, view: View, proxy: str) -> None:
        """The forecast has counted the view."""
        video = view.video
        if (old := self._versions.setdefault(video.id, video)) is not video:
            self.heads.discard(old)
            self._drop_body(old)
            self._versions[video.id] = video
        if not video.size:
            return
        if not view.switch and not view.start:
            self.heads.starts.add(video in self.placements[proxy].heads)
            self.heads.shed(self.price(proxy))
        for node in self.lost.intersection(self._holders.get(video, ())):
            self.placements[node].set_body(video, 0, 0)
        title = self._site.catalog.title(video.title) if video.title and not view.switch else None
        for each in title.videos if title else (video,):
            for node in self._holders.get(each, ()):
                self.placements[node].rescore(each)

        curve = self.retention.curve(video)
        opens = usually_opens(self.retention, video) or (not view.switch and curve.opening > _RARELY)
        bid = self.forecast.standing(video) - self._margin
        if opens and video not in self.heads.lengths:  # so that the body grows round it; its length is settled below
            self.heads.admit(video, self.heads.needed(video, video.size), self._margin)
            self.heads.give(proxy, video)
        self._grow_body(video, proxy, bid, self._left_to_us(video, proxy, bid, view.time))
        if self.link_prices:
            self._relieve(self.link_prices, video, proxy, bid, view.time)
        if opens:
            self._fit_head(video, proxy)

    def take_changes(self) -> Iterator[tuple[str, Video, bool]]:
        """The nodes and videos whose plan may have changed since the last call, and whether the head has grown."""
        grown = set()
        while stranded := dict.fromkeys(video for _, video in self._changes if self._is_stranded(video)):
            for video in stranded:
                if self._pooled(video) >= (length := self.heads.needed(video)):
                    self.heads.admit(video, length, math.inf)
                    grown.add(video)
                else:
                    self.heads.discard(video)
        changes, self._changes = self._changes, {}
        return ((node, video, video in grown) for node, video in changes)

    def price(self, proxy: str) -> float:
        """The log of the share of views that ask for the proxy's least valuable byte."""
        return self.placements[proxy].price()

    def _fit_head(self, video: Video, proxy: str) -> None:
        length = self.heads.needed(video, self._pooled(video))
        if TRACKER in self._holders.get(video, ()):  # it never sees the bytes that a shorter head would leave to it
            length = max(length, self.heads.lengths.get(video, 0))
        self.heads.admit(video, length, self._margin)
        for node in (proxy, *self._holders.get(video, ())):
            self.heads.give(node, video)

    def _is_stranded(self, video: Video) -> bool:
        """Its head relied on a body that has shrunk or moved. One too short would only turn a wait into a stall."""
        length, far = self.heads.lengths.get(video), self.heads.needed(video)
        if length is None or length >= far:
            return False
        # Viewers read what an earlier home still has, so the new one is not filled until those bytes are gone.
        holders = [node or self._site.node for node in self._holders.get(video, ())]
        moved = any(held > far and node not in holders for node, held in self._site.cached(video))
        return moved or length < self.heads.needed(video, self._pooled(video))

    def _left_to_us(self, video: Video, proxy: str, bid: float, time: float) -> Span:
        """The bytes within which the body may lie: not an opening that few are sent, nor what a neighbour holds."""
        first = edges(video)[self.retention.curve(video).first]
        start, limit = self._neighbors.uncovered(video, first, self.body(video))
        if start > first:
            price = self.placements[self._holders.get(video, [proxy])[0]].price()
            if self._neighbors.is_worth_a_copy(video, first, start, bid - price):
                return first, video.size
            self._neighbors.count(video, first, start, time, 1 / self.retention.curve(video).used)
        return start, limit

    def _grow_body(self, video: Video, proxy: str, bid: float, within: Span) -> None:
        home = self._holders[video][0] if video in self._holders else None
        start, end = self.body(video)
        if start != within[0] or end > within[1]:
            self._drop_body(video)
        if within[0] >= within[1]:
            return
        self._settle(self._new_home(video, proxy) if home is None else home, video, bid, within)
        if home is not None and (roomier := self._roomier(video, proxy, bid, within[1])) is not None:
            self._drop_body(video)
            self._settle(roomier, video, bid, within)

    def _settle(self, node: str, video: Video, bid: float, within: Span) -> None:
        if node == TRACKER:  # which leaves the head out
            self.heads.give(node, video)
        self.placements[node].grow(video, bid, *within)
        if video in self.placements[node].bodies:
            self.heads.give(node, video)

    def _drop_body(self, video: Video) -> None:
        for node in list(self._holders.get(video, ())):
            self.placements[node].set_body(video, 0, 0)

    def _roomier(self, video: Video, proxy: str, bid: float, limit: int) -> str | None:
        """A home where the body could be much longer. Moving costs one more fetch, so little gain moves nothing."""
        holders, (start, end) = self._holders.get(video, ()), self.body(video)
        if end == limit or len(holders) != 1:
            return None
        longer = min(limit, start + math.ceil((end - start) * _LONGER))
        worth = bid + math.log(self.retention.at(video, longer - 1)) - _CRAMPED
        price, node = self._cheapest(proxy)
        fits = node not in holders and price < worth and self.placements[node].could_spare(longer - start, worth)
        return node if fits else None

    def _new_home(self, video: Video, proxy: str) -> str:
        """A cache may still have bytes that an earlier plan gave up."""
        cached = dict(self._site.cached(video))
        if TRACKER in self.placements:
            cached[TRACKER] = cached.pop(self._site.node, 0)
        head = self.heads.lengths.get(video, 0)
        fullest = max(cached, key=cached.__getitem__, default=proxy)
        return self._cheapest(proxy, {fullest: -_FILLED} if cached.get(fullest, 0) > head else {})[1]

    def _cheapest(self, proxy: str, favoured: Mapping[str, float] = {}) -> tuple[float, str]:
        """Of the two caches that this view's bytes pass anyway, and two other proxies in turn."""
        choices = {next(self._turns): _DETOUR, next(self._turns): _DETOUR, TRACKER: 0.0, proxy: 0.0, **favoured}
        placements = self.placements
        price, _, node = min(
            (placements[node].price() + extra, extra, node)
            for node, extra in choices.items()
            if node in placements and node not in self.lost
        )
        return price, node

    def _relieve(self, link_prices: LinkPrices, video: Video, proxy: str, bid: float, time: float) -> None:
        """Copies the body to the viewer's proxy as far as link prices justify, and counts the load on links."""
        views = 1 / self.retention.curve(video).used  # of the title, that this use of a rendition stands for

        def sent(start: int, end: int) -> float:
            return views * self.retention.expected(video, start, end)

        link_prices.advance(time, sent(0, video.size) / video.byte_rate)
        position = self.placements[proxy].end(video)
        holders = self._holders.get(video, [])
        if holders and holders[0] != proxy and (link_price := link_prices.spared(holders, proxy)):
            self.placements[proxy].grow(video, bid + math.log(link_price / len(self.proxies)), *self.body(video))
        for node in link_prices.in_order(holders, proxy):
            if (end := self.placements[node].end(video)) > position:
                link_prices.carry(node, proxy, sent(position, end))
                position = end
        link_prices.carry(TRACKER, proxy, sent(position, video.size))

    def body(self, video: Video) -> Span:
        """At its home."""
        holders = self._holders.get(video)
        return self.placements[holders[0]].bodies[video] if holders else (0, 0)

    def _pooled(self, video: Video) -> int:
        """How far the group holds the video from its first byte."""
        start, end = self.body(video)
        return 0 if start else end

    def _head_worth(self, video: Video) -> float:
        """Heads reach far down the ranking, where only a long memory knows anything."""
        share = (math.exp(self.forecast.standing(video)) + math.exp(self.forecast.lasting(video))) / 2
        return math.log(share * (self.retention.curve(video).opening if video.title else 1))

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
        if not holders:
            del self._holders[video]
