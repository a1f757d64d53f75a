"""vodring's own policy: a byte is worth its title's popularity times the share of viewers who are sent that byte.

The tracker's manager plans every cache of the group, and the proxies follow. A proxy on its own plans for itself.
"""

from collections import deque
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

from vodring.model.catalog import Video
from vodring.policies.base import Advice, Change, Claim, Leave, Policy, Request, View
from vodring.policies.reach.follower import Follower
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.intervals import Intervals
from vodring.policies.reach.link_prices import TRACKER
from vodring.policies.reach.options import ReachOptions
from vodring.policies.reach.planner import Planner
from vodring.policies.reach.retention import Retention
from vodring.policies.reach.spreading import Spreader

_MOST_UNREAD = 256  # leaves, which bounds the time that a proxy takes to start planning for itself
_LATE = 0.25  # seconds that advice may take, besides the LAN's delays


class _Learner(Policy):
    Options = ReachOptions
    options: ReachOptions
    takes_slices = False

    def setup(self) -> None:
        self.forecast = Forecast(self.site.catalog)
        self.retention = Retention(self.site.catalog)
        lan = self.site.links.lan
        self.follower = Follower(self.cache, self.site.catalog, _LATE + 2 * (lan.delay + lan.jitter))

    def count(self, view: View) -> None:
        if not view.switch:
            self.forecast.add(view.video)


def _advice(planner: Planner, node: str, video: Video, mark: float = 0.0, fetch_head: bool = False) -> Advice:
    placement = planner.placements[node]
    if node == TRACKER:
        return Advice(node, video, *placement.body(video), mark)
    head = placement.heads.get(video, 0)
    start, end = placement.bodies.get(video, (0, head))
    return Advice(node, video, start, end, mark, fetch_head, head)


class PoolManager(_Learner):
    def setup(self) -> None:
        super().setup()
        site = self.site
        capacities = {proxy: site.proxy_capacities.get(proxy, site.proxy_capacity) for proxy in site.proxies}
        capacities |= {TRACKER: self.cache.capacity} if self.cache.capacity else {}
        self.planner = Planner(site, capacities, self.forecast, self.retention, self.options)
        self.spreader = Spreader(site, self.planner.heads, self.forecast, self.retention)
        self.intervals = Intervals(site, self.planner)
        # From the time of its first advice, by which proxies tell it from its predecessor. It is the weight of all its
        # advice, and is negated in advice that ends in an interval.
        self.mark: float | None = None

    def on_view(self, view: View) -> Iterator[Change]:
        self.count(view)
        self.planner.lost.discard(view.proxy)
        self.planner.view(view, view.proxy)
        self.intervals.view(view)
        return self.publish(view.time)

    def on_request(self, request: Request) -> Iterator[Change]:
        return self.follower.serve(request)

    def on_leave(self, leave: Leave) -> Iterator[Change]:
        self.retention.add(leave)
        self.intervals.leave(leave)
        return self.publish(leave.time, set(self.spreader.after(leave, self.planner.price(leave.proxy))))

    def on_lost(self, proxy: str, time: float) -> Iterable[Change]:
        """Each of its bodies gets a new home when it is next viewed, so a short outage moves few."""
        self.planner.lost.add(proxy)
        return ()

    def on_join(self, proxy: str, time: float) -> Iterator[Change]:
        self.planner.lost.discard(proxy)
        placement = self.planner.placements[proxy]
        for video in (*placement.heads, *(video for video in placement.bodies if video not in placement.heads)):
            yield _advice(self.planner, proxy, video, self.mark or 0.0, video not in placement.bodies)

    def publish(self, time: float, fetched: Container[tuple[str, Video]] = ()) -> Iterator[Change]:
        if self.mark is None:
            self.mark = 1 + abs(time)
        changes = {(node, video): grown for node, video, grown in self.planner.take_changes()}
        for change in self.intervals.take_changes():
            changes.setdefault(change, False)
        for (node, video), grown in changes.items():
            advice = _advice(self.planner, node, video, self.mark, grown or (node, video) in fetched)
            start, end = self.planner.placements[node].bodies.get(video, (0, 0))
            if (kept := self.intervals.kept(node, video)) and kept[1] > end:
                start, end = start if end else kept[0], kept[1]
                advice = replace(advice, start=start, end=end, weight=-self.mark)
            if node == TRACKER:
                yield from self.follower.follow(advice, time)
            else:
                yield advice
            yield Claim(node or self.site.node, video, start, end)


class Reach(_Learner):
    """Keeps videos' openings on every proxy, and pools the rest of the site for the bytes most viewers reach."""

    sharing = "pool"
    needs_sharing = ("pool", "tracker", "none")
    manager = PoolManager

    def setup(self) -> None:
        super().setup()
        self.alone: tuple[Planner, Follower] | None = None
        self.unread: deque[Leave] = deque(maxlen=_MOST_UNREAD)  # only a proxy on its own needs them

    def on_view(self, view: View) -> Iterator[Change]:
        self.count(view)
        return self.plan_alone(view) if view.alone else self.rejoin()

    def on_request(self, request: Request) -> Iterator[Change]:
        return (self.alone[1] if self.alone else self.follower).serve(request)

    def on_leave(self, leave: Leave) -> Iterable[Change]:
        self.unread.append(leave)
        return ()

    def on_advice(self, advice: Advice, time: float) -> Iterator[Change]:
        yield from self.rejoin()
        yield from self.follower.follow(advice, time)

    def plan_alone(self, view: View) -> Iterator[Change]:
        node, cache = self.site.node, self.cache
        while self.unread:
            self.retention.add(self.unread.popleft())
        if self.alone is None:
            planner = Planner(self.site, {node: cache.capacity}, self.forecast, self.retention, self.options)
            self.alone = planner, Follower(cache, self.site.catalog)
            for video in cache:
                start, end = cache.span(video)
                planner.adopt(node, video, start, min(end, start + cache.held(video)))
        planner, follower = self.alone
        planner.view(view, node)
        for _, video, _ in planner.take_changes():
            yield from follower.follow(_advice(planner, node, video), view.time)

    def rejoin(self) -> Iterator[Change]:
        if self.alone is not None:
            self.alone = None
            self.follower.take_stock()
            yield from self.follower.restore_heads()
