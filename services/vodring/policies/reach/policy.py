"""vodring's own policy: a byte is worth its video's popularity times the share of viewers who get that far.

The tracker's manager plans every cache of the group, and the proxies follow. A proxy on its own plans for itself.
"""

from collections.abc import Iterable, Iterator, Mapping

from pydantic import Field

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Advice, Change, Hold, Leave, Policy, View
from vodring.policies.reach.follower import Follower
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.link_prices import TRACKER
from vodring.policies.reach.planner import Planner
from vodring.policies.reach.retention import Retention
from vodring.scenario.units import Share


class ReachOptions(base.Options):
    head_room: Share = 0.25  # the most of a proxy's cache that heads may take
    margin: Share = 0.25  # by which bytes must be worth more than those that they displace
    copies: bool = True  # of bodies, behind LAN links that would saturate
    link_use: Share = Field(0.7, gt=0)  # of a LAN link's rate, above which copies are made


class _Learner(Policy):
    Options = ReachOptions
    options: ReachOptions

    def setup(self) -> None:
        self.forecast = Forecast(self.site.catalog)
        self.retention = Retention()

    def new_planner(self, capacities: Mapping[str, int]) -> Planner:
        options = self.options
        return Planner(
            self.site,
            capacities,
            self.forecast,
            self.retention,
            head_room=options.head_room,
            margin=options.margin,
            link_use=options.link_use if options.copies else None,
        )

    def hold(self, runs: Mapping[Video, tuple[int, int]]) -> Iterator[Change]:
        """Those that shrink come first, so that each fits."""
        cache = self.cache
        for video in sorted(runs, key=lambda video: runs[video][1] - runs[video][0] - cache.held(video)):
            if runs[video] != cache.span(video):
                yield Hold(video, *runs[video])


class PoolManager(_Learner):
    def setup(self) -> None:
        super().setup()
        capacities = dict.fromkeys(self.site.proxies, self.site.proxy_capacity)
        self.planner = self.new_planner(capacities | ({TRACKER: self.cache.capacity} if self.cache.capacity else {}))
        self.mark: float | None = None  # the time of its first advice, by which proxies tell it from its predecessor

    def on_view(self, view: View) -> Iterator[Change]:
        self.forecast.add(view.video)
        self.planner.view(view.video, view.proxy, view.time)
        return self.publish(view.time)

    def on_leave(self, leave: Leave) -> Iterator[Change]:
        self.retention.add(leave)
        if leave.delivered:
            self.planner.spread_head(leave.video)
        return self.publish(leave.time, leave.video)

    def on_join(self, proxy: str, time: float) -> Iterator[Change]:
        placement = self.planner.placements[proxy]
        return (self.advice(proxy, video, time, fetch_head=True) for video in placement.heads | placement.bodies)

    def publish(self, time: float, spread: Video | None = None) -> Iterator[Change]:
        own = {}
        for node, video in self.planner.take_changes():
            if node == TRACKER:
                own[video] = self.planner.placements[node].run(video)
            else:
                yield self.advice(node, video, time, fetch_head=video is spread)
        yield from self.hold(own)

    def advice(self, proxy: str, video: Video, time: float, fetch_head: bool) -> Advice:
        """Only a bare head is ever fetched ahead of a viewer, and a peer has it."""
        if self.mark is None:
            self.mark = time
        placement = self.planner.placements[proxy]
        return Advice(proxy, video, 0, placement.end(video), self.mark, fetch_head and video not in placement.bodies)


class Reach(_Learner):
    """Short heads at every proxy; the rest of the group is one pool of the bytes that most viewers get to."""

    sharing = "pool"
    needs_sharing = ("pool", "tracker", "none")
    manager = PoolManager

    def setup(self) -> None:
        super().setup()
        self.follower = Follower(self.cache, self.site.catalog)
        self.planner: Planner | None = None  # while it is alone

    def on_view(self, view: View) -> Iterator[Change]:
        self.forecast.add(view.video)
        if view.alone:
            return self.plan_alone(view)
        self.rejoin()
        return self.follower.restore(view.video)

    def on_leave(self, leave: Leave) -> Iterable[Change]:
        self.retention.add(leave)
        return ()

    def on_advice(self, advice: Advice, time: float) -> Iterator[Change]:
        self.rejoin()
        return self.follower.follow(advice)

    def plan_alone(self, view: View) -> Iterator[Change]:
        node = self.site.node
        if self.planner is None:
            self.planner = self.new_planner({node: self.cache.capacity})
            for video in self.cache:
                self.planner.adopt(node, video, self.cache.held(video))
        self.planner.view(view.video, node, view.time)
        changed = [view.video, *(video for _, video in self.planner.take_changes())]
        return self.hold({video: self.planner.placements[node].run(video) for video in changed})

    def rejoin(self) -> None:
        if self.planner is not None:
            self.planner = None
            self.follower.take_stock()
