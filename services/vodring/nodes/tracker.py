"""A group's tracker: the directory of its own and the two neighbouring groups, a cache, and the way to the origin."""

import itertools
from collections.abc import Iterator

from vodring.model.piece import Piece
from vodring.model.topology import ORIGIN
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.messages import AdviceNote, Answer, LeaveEvent, Message
from vodring.nodes.node import Environment
from vodring.nodes.transport import Ask, Fetch, Sink
from vodring.policies import Advice, Leave, Policy, View
from vodring.policies.base import Claim
from vodring.sharing.base import Holding, Way

_QUIET = 60.0  # seconds without a word from a proxy, after which a look-up that relies on its claim has it probed


class Tracker(CacheNode):
    def __init__(self, environment: Environment, earlier: "Tracker | None" = None) -> None:
        super().__init__(environment, [Way((ORIGIN,), False)], earlier)
        self._advice_serials: Iterator[int] = earlier._advice_serials if earlier else itertools.count()
        self._lost: set[str] = set()  # the proxies that the policy believes to be down
        self._claimed: dict[str, None] = {}  # proxies that must have their advice before the bytes come
        self._heard: dict[str, float] = {}  # when each proxy last spoke, or was probed
        self.peers.on_lost = self._on_peer_lost
        self.runner.on_advice = self._advise
        self.runner.on_claim = self._claim
        if self.group.sharing.uses_tracker:
            # Trackers keep each other up to date, so a look-up in the left or right group crosses no metro link.
            self.outboxes = {peer: self.open_outbox(peer, True) for peer in self.topology.neighbors[self.name]}
            self.outboxes |= {proxy: self.open_outbox(proxy, False) for proxy in self.topology.members[self.name]}

    def start(self) -> None:
        super().start()
        manager = self.group.policy.manager if self.group.sharing.uses_tracker else None
        if manager or self.store.capacity:
            self.install(manager or self.group.policy)

    async def serve_viewer(self, ask: Ask, sink: Sink) -> None:
        def label(piece: Piece) -> None:
            piece.holder = ORIGIN if piece.holder == ORIGIN else "tracker"
            self.counters.served[piece.holder] += piece.end - piece.start

        self.counters.requests += 1
        self.take_slot(ask.video)
        try:
            await self.responder.send(ask, self.find_sources(ask.video), Pacer(self.pacing, ask, (), sink, label))
        finally:
            self.slots.release(ask.video.byte_rate)

    def before_read(self, fetch: Fetch) -> None:
        self.responder.refresh(fetch)

    def _on_peer_lost(self, peer: str) -> None:
        policy = self.runner.policy
        if policy and type(policy).on_lost is not Policy.on_lost and peer in self.topology.members[self.name]:
            self._lost.add(peer)
            self.runner.tell("on_lost", peer, self.clock.now())

    def on_peer_back(self, peer: str) -> None:
        super().on_peer_back(peer)
        if peer in self._lost:
            self._lost.remove(peer)
            self.runner.tell("on_join", peer, self.clock.now())

    def hear(self, message: Message) -> Answer:
        nothing = super().hear(message)
        sender, now = message.sender, self.clock.now()
        if self.topology.tracker_of.get(sender) != self.name or sender not in self.outboxes:
            return nothing
        self._heard[sender] = now
        if message.complete:
            self.runner.tell("on_join", sender, now)
        for event in message.events:
            if video := self.catalog.get(event.video_id):
                if isinstance(event, LeaveEvent):
                    self.runner.tell("on_leave", Leave(video, now, sender, *event[1:]))
                else:
                    self.counters.views += not event.switch
                    self.runner.tell("on_view", View(video, now, sender, False, event.switch, event.start))
        self._hurry_advice(but=sender if message.lookup is not None else "")
        if message.lookup is None:
            return nothing
        self.counters.lookups += 1
        video = self.catalog.get(message.lookup)
        holdings = self.directory.all_holdings(video) if video else {}
        self._probe_quiet(holdings, now)
        return Answer(holdings, self.outboxes[sender].take_advice())

    def _probe_quiet(self, holdings: dict[str, Holding], now: float) -> None:
        """A settled plan sends a proxy no advice, so its death would otherwise go unnoticed."""
        for holder, held in holdings.items():
            if held.claim and now > self._heard.get(holder, now) + _QUIET:
                self._heard[holder] = now
                self.tasks.spawn(self.peers.probe(holder))

    def _advise(self, advice: Advice) -> None:
        serial, start, end = next(self._advice_serials), int(advice.start), int(advice.end)
        weight, prefetch, head = float(advice.weight), bool(advice.prefetch), int(advice.head)
        self.outboxes[advice.proxy].note_advice(AdviceNote(advice.video.id, serial, start, end, weight, prefetch, head))

    def _claim(self, claim: Claim) -> None:
        if self.topology.tracker_of.get(claim.node) != self.name:
            raise ValueError(f"{claim.node} is not in the group of {self.name}")
        start, end = int(claim.start), int(claim.end)
        before = self.directory.claim(claim.node, claim.video, (start, end))
        if before != (start, end):
            self.pass_on(claim.node, claim.video.id)
            if start < end and (start < before[0] or end > before[1]) and claim.node != self.name:
                self._claimed[claim.node] = None

    def _hurry_advice(self, but: str) -> None:
        while self._claimed:
            proxy, _ = self._claimed.popitem()
            if proxy != but and not self.peers.avoids(proxy):
                self.outboxes[proxy].send_now()

    def record(self, holder: str, video_id: str, holding: Holding | None) -> None:
        super().record(holder, video_id, holding)
        if self.topology.tracker_of[holder] == self.name:
            self.pass_on(holder, video_id)
