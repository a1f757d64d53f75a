"""A quick run's warm-up without transfers: the nodes' policies hear of each view, and its bytes appear in the caches.

The policies, stores and sharing rules are the real ones. Only time is left out, so this fits where no policy can tell
when bytes or news arrive. No measured view is played this way.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial

from vodring.model.catalog import Video
from vodring.model.piece import Piece, Span
from vodring.model.store import Store
from vodring.model.topology import ORIGIN
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.host import Host
from vodring.nodes.messages import Message
from vodring.nodes.proxy import Proxy
from vodring.nodes.setup import Setup
from vodring.nodes.transport import Ask, BusyError
from vodring.policies import Policy
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.sharing.base import Holding, first_leg
from vodring_loadgen.quick.strides import StridePlanner
from vodring_loadgen.readings import Status
from vodring_loadgen.workload.visit import Visit

_SHARING = ("tracker", "pool", "none")  # the others redirect viewers, or tell a parent of views through its fetches
_NEVER = 1e12  # seconds


def can_warm_directly(setup: Setup) -> bool:
    """A user's policy is left out because it may read the directory, which is brought up to date only at the end."""
    for group in setup.groups:
        if ":" in group.caching.policy or group.sharing_name not in _SHARING or group.slice:
            return False
        for policy in filter(None, (group.policy, group.policy.manager)):
            hears_requests = policy.on_request not in (Policy.on_request, EvictionPolicy.on_request)
            if hears_requests or policy.on_leave is not Policy.on_leave:
                return False
    return not setup.catalog.has_renditions


class DirectWarmup:
    def __init__(self, setup: Setup, hosts: Mapping[str, Host], planner: StridePlanner) -> None:
        """It takes over the nodes' prefetching and news until `end`."""
        self._planner = planner
        self._report_interval = setup.scenario.network.report_interval
        self._nodes = {name: host.node for name, host in hosts.items() if isinstance(host.node, CacheNode)}
        self._proxies = {name: node for name, node in self._nodes.items() if isinstance(node, Proxy)}
        self._viewer_bytes = Counter[str]()  # by site
        self._origin_bytes = 0
        self._stores: dict[str, list[Store]] = {}  # that each tracker's directory covers
        topology = setup.topology
        for tracker in topology.trackers:
            sites = [site for site in (tracker, *topology.neighbors[tracker]) if self._nodes[site].outboxes]
            stores = [self._nodes[name].store for site in sites for name in (site, *topology.members[site])]
            self._stores[tracker] = stores if tracker in sites else []
        self._hooks = {node: (node.runner.on_prefetch, node.runner.on_holding_changed) for node in self._nodes.values()}
        for node in self._nodes.values():
            node.runner.on_prefetch, node.runner.on_holding_changed = partial(self._prefetch, node), lambda video: None
            for outbox in node.outboxes.values():
                outbox.gather_for(_NEVER)

    def play(self, visit: Visit) -> None:
        proxy, video = self._proxies[visit.proxy], visit.video
        spans = [(start, end) for _, _, start, end in self._planner.plain(visit, 0.0)]
        plays = sum(end - start for start, end in spans) / video.byte_rate
        try:
            proxy.begin_view(Ask(video, *spans[0], f"warm-up {visit.number}", opens=True, stays=plays))
        except BusyError:
            spans = []
        self._pass_on_views(proxy)
        for start, end in spans:
            self._viewer_bytes[proxy.group.name] += end - start
            self._bring(proxy, video, start, end)

    def statuses(self) -> dict[str, Status]:
        """What the nodes' own counters have missed, in their terms."""
        served = {f"warm-up {site}": {"site": site, "served": {"any": n}} for site, n in self._viewer_bytes.items()}
        return {"warm-up": {"origin_sent": self._origin_bytes}, **served}

    def end(self) -> None:
        """Brings every directory up to date, and leaves the nodes to their usual ways."""
        for node in reversed(self._nodes.values()):  # proxies first, as trackers pass their news on
            node.runner.on_prefetch, node.runner.on_holding_changed = self._hooks[node]
            for video in node.store:
                node.pass_on(node.name, video.id)
            for peer, outbox in node.outboxes.items():
                while news := outbox.take_news():
                    self._nodes[peer].hear(news)
                outbox.gather_for(self._report_interval)

    def _pass_on_views(self, proxy: Proxy) -> None:
        outbox = proxy.outboxes.get(proxy.sharing.tracker)
        if outbox is None or not (events := outbox.take_events()):
            return
        tracker = self._nodes[outbox.peer]
        tracker.hear(Message(proxy.name, events=events))
        for name in tracker.topology.members[tracker.name]:
            if advice := tracker.outboxes[name].take_advice():
                self._nodes[name].hear(Message(tracker.name, advice=advice))

    def _prefetch(self, node: CacheNode, video: Video, span: Span | None) -> None:
        if (entry := node.store.entries.get(video)) is not None:
            for start, end in entry.reserved_within(*(span or (entry.start, entry.end))):
                self._bring(node, video, start, end)

    def _bring(self, node: CacheNode, video: Video, start: int, end: int) -> None:
        """What the node lacks comes the way that its sharing chooses, and fills the caches that it passes."""
        entry = node.store.entries.get(video)
        gaps = [(start, end)] if entry is None else entry.gaps(start, end)
        if not gaps:
            return
        tracker = node.topology.tracker_of[node.name]
        holdings = {
            store.owner: Holding(video.version, held.start, held.end, held.spans)
            for store in self._stores[tracker]
            if (held := store.entries.get(video)) is not None
        }
        offers = node.sharing.offers(holdings) if isinstance(node, Proxy) else ()
        for first, last in gaps:
            while first < last:
                way, until = first_leg(offers, first, last)
                passed = [node.name, *(way.route if way else ())]
                if way is None or way.through:
                    self._origin_bytes += until - first
                    passed.append(tracker)
                piece = Piece(first, until, ORIGIN)
                for name in passed:
                    self._nodes[name].caches.fill(video, piece)
                first = until
