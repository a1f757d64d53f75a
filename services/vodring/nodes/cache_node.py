"""What trackers and proxies have in common: a cache, relaying, and telling others what they hold."""

import heapq
import random
from collections.abc import Callable
from typing import Any, Literal

from vodring.model.catalog import Video
from vodring.model.store import Store
from vodring.nodes.cache.policy_runner import PolicyRunner
from vodring.nodes.cache.prefetcher import Prefetcher
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.response import Response
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.delivery.transfer import Transfers
from vodring.nodes.directory.holdings import Directory
from vodring.nodes.directory.outbox import Outbox
from vodring.nodes.messages import Answer, Message
from vodring.nodes.node import Environment, Node
from vodring.nodes.transport import Fetch, Sink
from vodring.policies import Policy, Site
from vodring.sharing.base import Holding, Way

MOST_LISTED = 1000  # runs in a status, the longest first


class CacheNode(Node):
    def __init__(self, environment: Environment, capacity: int, to_origin: list[Way]) -> None:
        super().__init__(environment)
        self.to_origin = to_origin
        self.store = Store(capacity, self.name)
        self.runner = PolicyRunner(self.store, self.catalog, self.counters)
        self.transfers = Transfers(self.peers, self.counters, self.block, self.runner.fill)
        self.prefetcher = Prefetcher(self.store, self.transfers, self.pacing, self.find_sources)
        self.directory = Directory(self.store, self.catalog, self.topology.members.get(self.name, ()))
        self.outboxes: dict[str, Outbox] = {}
        self.runner.on_holding_changed = lambda video: self.pass_on(self.name, video.id)
        self.runner.on_prefetch = self.prefetcher.add
        self.peers.on_back = self._on_peer_back

    def open_outbox(self, peer: str, shares_holdings: bool) -> Outbox:
        return Outbox(peer, self.peers, self.directory, self.setup.scenario.network.report_interval, shares_holdings)

    def start(self) -> None:
        for outbox in self.outboxes.values():
            outbox.send_now()

    def install(self, policy: type[Policy], playing: Callable[[Video], bool] = lambda video: False) -> None:
        setup = self.setup
        site = Site(
            node=self.name,
            catalog=self.catalog,
            block=self.block,
            rng=random.Random(f"policy {setup.scenario.seed} {self.name}"),
            proxies=tuple(self.topology.members[self.topology.tracker_of[self.name]]),
            proxy_capacity=self.group.proxy_capacity
            - setup.interval_capacity(self.topology.members[self.topology.tracker_of[self.name]][0]),
            links=self.group.links,
            playing=playing,
            true_popularity=setup.true_popularity,
        )
        self.runner.install(policy, site, self.group.options)

    def find_sources(self, video: Video) -> Sources:
        return Sources(self.to_origin)

    async def serve_peer(self, fetch: Fetch, sink: Sink) -> None:
        pacer = Pacer(self.pacing, fetch, self.links.path(fetch.sender), sink)
        if fetch.onward:
            await Response(self.transfers, None, fetch, Sources([Way(fetch.onward, fetch.through)])).send(pacer)
            return
        self.take_slot(fetch.video)
        try:
            sources = Sources(self.to_origin if fetch.through else ())
            await Response(self.transfers, self.store, fetch, sources).send(pacer)
        finally:
            self.slots.release(fetch.video.byte_rate)

    def forget(self, video: Video) -> None:
        self.runner.reserve(video, 0, 0)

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

    def _on_peer_back(self, peer: str) -> None:
        if peer in self.outboxes:
            self.outboxes[peer].send_soon()

    def status(self) -> dict[str, Any]:
        store = self.store
        return super().status() | {
            "capacity": self.setup.capacity(self.name),
            "reserved": store.reserved,
            "filled": store.filled,
            "videos": len(store.entries),
            "active_transfers": len(self.transfers),
            "prefetching": self.prefetcher.busy,
            "directory": len(self.directory),
        }

    def cache_state(self, video: Video, start: int, end: int) -> Literal["hit", "partial", "miss"]:
        entry = self.store.entries.get(video)
        return "miss" if entry is None or not entry.size else "hit" if entry.has(start, end) else "partial"

    def known_holdings(self, video: Video) -> dict[str, Holding]:
        holdings = self.directory.all_holdings(video)
        return {name: held for name, held in holdings.items() if name not in self.peers.suspects}

    def holds(self) -> dict[str, Any]:
        store = self.store
        return {
            video.id: {
                "size": video.size,
                "run": list(store.span(video)),
                "spans": list(map(list, store.entries[video].spans)),
            }
            for video in heapq.nlargest(MOST_LISTED, store.entries, key=store.held)
        }
