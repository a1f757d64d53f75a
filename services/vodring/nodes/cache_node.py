"""What trackers and proxies have in common: a cache, relaying, and telling others what they hold."""

import heapq
import math
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Literal

from vodring.model.catalog import Video
from vodring.nodes.cache.caches import Caches
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.prefetcher import Prefetcher
from vodring.nodes.delivery.responder import Responder
from vodring.nodes.delivery.response import Response
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.delivery.transfer import Transfers
from vodring.nodes.directory.holdings import MOST_SPANS, Directory
from vodring.nodes.directory.outbox import Outbox
from vodring.nodes.messages import Answer, Message
from vodring.nodes.node import Environment, Node
from vodring.nodes.transport import Fetch, Sink, UnreachableError
from vodring.policies import Policy, Site, View
from vodring.sharing.base import Holding, Way

MOST_LISTED = 1000  # runs in a status, the longest first


class CacheNode(Node):
    def __init__(self, environment: Environment, to_origin: list[Way], earlier: "CacheNode | None") -> None:
        super().__init__(environment, earlier)
        setup, name = self.setup, self.name
        self.to_origin = to_origin
        self.caches = Caches(name, setup.policy_capacity(name), setup.front_capacity(name), self.catalog, self.counters)
        self.runner = self.caches.main
        self.store = self.runner.store
        self.transfers = Transfers(self.peers, self.counters, self.block, self.caches)
        self.responder = Responder(self.transfers, setup.slicing(name), self.clock)
        self.prefetcher = Prefetcher(self.store, self.transfers, self.pacing, self.find_sources)
        self.directory = Directory(self.store, self.catalog, self.topology.members.get(name, ()))
        self.outboxes: dict[str, Outbox] = {}
        self.runner.on_holding_changed = lambda video: self.pass_on(name, video.id)
        self.runner.on_prefetch = self.prefetcher.add
        self.peers.on_back = self.on_peer_back
        self._leftovers_expire = -math.inf  # when the bytes that an earlier policy held are dropped
        if earlier:
            self._take_over(earlier)

    def _take_over(self, earlier: "CacheNode") -> None:
        self.caches.inherit(earlier.caches)
        earlier.transfers.caches = self.caches
        earlier.prefetcher.closed = True
        for outbox in earlier.outboxes.values():
            outbox.closed = True
            if outbox.shares_holdings:
                self.tasks.spawn(self._withdraw_holdings(outbox.peer))
        self._leftovers_expire = earlier._leftovers_expire
        if self.group.caching.policy != earlier.group.caching.policy:
            # Otherwise a policy that leaves room unused would be credited with the last one's hits for ever.
            view = sum(video.duration for video in self.catalog) / (len(self.catalog) or 1)
            self._leftovers_expire = self.clock.now() + view
        if self._leftovers_expire > self.clock.now():
            self.clock.call_at(self._leftovers_expire, self.caches.drop_leftovers)

    async def _withdraw_holdings(self, peer: str) -> None:
        if peer not in self.outboxes:
            with suppress(UnreachableError):
                await self.peers.call(peer, Message(self.name, complete=True))

    def open_outbox(self, peer: str, shares_holdings: bool) -> Outbox:
        return Outbox(peer, self.peers, self.directory, self.setup.scenario.network.report_interval, shares_holdings)

    def start(self) -> None:
        for outbox in self.outboxes.values():
            outbox.send_now()

    def install(self, policy: type[Policy], playing: Callable[[Video], bool] = lambda video: False) -> None:
        setup, members = self.setup, self.topology.members[self.topology.tracker_of[self.name]]
        capacities = {proxy: setup.policy_capacity(proxy) for proxy in members}
        site = Site(
            node=self.name,
            catalog=self.catalog,
            block=self.block,
            rng=random.Random(f"policy {setup.scenario.seed} {self.name}"),
            proxies=tuple(members),
            proxy_capacity=min(capacities.values()),
            links=self.group.links,
            playing=playing,
            true_popularity=setup.true_popularity,
            sliced=self.group.slice is not None,
            admit_after=self.group.caching.admit_after,
            proxy_capacities=capacities,
            cached=self._cached_in_group,
            claimed_nearby=self._claimed_nearby,
        )
        for runner in self.caches.runners:
            runner.install(policy, site, self.group.options)

    def _cached_in_group(self, video: Video) -> Iterator[tuple[str, int]]:
        tracker_of = self.topology.tracker_of
        for holder, held in self.directory.all_holdings(video).items():
            if held.spans and tracker_of[holder] == tracker_of[self.name]:
                yield holder, sum(end - start for start, end in held.spans)

    def _claimed_nearby(self, video: Video) -> Iterator[tuple[int, int, str]]:
        tracker_of = self.topology.tracker_of
        for holder, held in self.directory.holdings(video).items():
            if held.claim and tracker_of[holder] != tracker_of[self.name] and not self.peers.avoids(tracker_of[holder]):
                yield *held.claim, tracker_of[holder]

    def find_sources(self, video: Video) -> Sources:
        return Sources(self.to_origin)

    async def serve_peer(self, fetch: Fetch, sink: Sink) -> None:
        pacer = Pacer(self.pacing, fetch, self.links.path(fetch.sender), sink)
        if fetch.onward:
            await Response(self.transfers, None, fetch, Sources([Way(fetch.onward, fetch.through)])).send(pacer)
            return
        self.take_slot(fetch.video)
        try:
            if not fetch.through:
                self.before_read(fetch)
                extras = self.caches.entries(fetch.video, first=1)
                await Response(self.transfers, self.store, fetch, Sources(()), extras).send(pacer)
                return
            sources = Sources(self.to_origin)
            if fetch.view:
                self.runner.tell("on_view", View(fetch.video, self.clock.now(), fetch.view, True, start=fetch.start))
                sources.view = fetch.view
            await self.responder.send(fetch, sources, pacer)
        finally:
            self.slots.release(fetch.video.byte_rate)

    def before_read(self, fetch: Fetch) -> None:
        """A peer is about to read bytes that this node has told it of."""

    def forget(self, video: Video) -> None:
        self.caches.forget(video)

    def pass_on(self, holder: str, video_id: str) -> None:
        for outbox in self.outboxes.values():
            if outbox.shares_holdings:
                outbox.note_change(holder, video_id)

    def hear(self, message: Message) -> Answer:
        sender = message.sender
        self.peers.heard_from(sender)
        if message.hello and sender in self.outboxes:
            self.outboxes[sender].start_over()
        if message.complete:
            for holder in (sender, *self.topology.members.get(sender, ())):
                for video_id in self.directory.videos_of(holder):
                    self.record(holder, video_id, None)
        for change in message.holdings:
            self.record(change.holder, change.video_id, change.holding)
        return Answer()

    def record(self, holder: str, video_id: str, holding: Holding | None) -> None:
        self.directory.record(holder, video_id, holding)

    def on_peer_back(self, peer: str) -> None:
        if peer in self.outboxes:
            self.outboxes[peer].send_soon()

    def status(self) -> dict[str, Any]:
        store = self.store
        return super().status() | {
            "reserved": self.caches.reserved,
            "filled": self.caches.filled,
            "videos": len(store.entries),
            "active_transfers": len(self.transfers),
            "prefetching": self.prefetcher.busy,
            "directory": len(self.directory),
        }

    def cache_state(self, video: Video, start: int, end: int) -> Literal["hit", "partial", "miss"]:
        state: Literal["partial", "miss"] = "miss"
        for store in self.caches.stores:
            if (entry := store.entries.get(video)) is not None and entry.size:
                if entry.has(start, end):
                    return "hit"
                state = "partial"
        return state

    def known_holdings(self, video: Video) -> dict[str, Holding]:
        holdings = self.directory.all_holdings(video)
        return {name: held for name, held in holdings.items() if name not in self.peers.suspects}

    def holds(self) -> dict[str, Any]:
        store = self.store
        return {
            video.id: {
                "size": video.size,
                "run": list(store.span(video)),
                "spans": list(map(list, store.entries[video].sketch(MOST_SPANS))),
                "held": store.entries[video].held,
                "filled": store.entries[video].size,
            }
            for video in heapq.nlargest(MOST_LISTED, store.entries, key=store.held)
        }
