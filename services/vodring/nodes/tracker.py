"""A group's tracker: the directory of its own and the two neighbouring groups, a cache, and the way to the origin."""

import itertools

from vodring.model.piece import Piece
from vodring.model.topology import ORIGIN
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.response import Response
from vodring.nodes.messages import AdviceNote, Answer, LeaveEvent, Message
from vodring.nodes.node import Environment
from vodring.nodes.transport import Ask, Sink
from vodring.policies import Advice, Leave, View
from vodring.sharing.base import Holding, Way


class Tracker(CacheNode):
    def __init__(self, environment: Environment) -> None:
        super().__init__(environment, environment.setup.capacity(environment.name), [Way((ORIGIN,), False)])
        self._advice_serials = itertools.count()
        self.runner.on_advice = self._advise
        if self.group.sharing.uses_tracker:
            # Trackers keep each other up to date, so a look-up in the left or right group crosses no metro link.
            self.outboxes = {peer: self.open_outbox(peer, True) for peer in self.topology.neighbors[self.name]}
            self.outboxes |= {proxy: self.open_outbox(proxy, False) for proxy in self.topology.members[self.name]}

    def start(self) -> None:
        super().start()
        if self.group.sharing.uses_tracker and (self.group.policy.manager or self.store.capacity):
            self.install(self.group.policy.manager or self.group.policy)

    async def serve_viewer(self, ask: Ask, sink: Sink) -> None:
        def label(piece: Piece) -> None:
            piece.holder = ORIGIN if piece.holder == ORIGIN else "tracker"
            self.counters.served[piece.holder] += piece.end - piece.start

        self.counters.requests += 1
        self.take_slot(ask.video)
        try:
            response = Response(self.transfers, self.store, ask, self.find_sources(ask.video))
            await response.send(Pacer(self.pacing, ask, (), sink, label))
        finally:
            self.slots.release(ask.video.byte_rate)

    def hear(self, message: Message) -> Answer:
        nothing = super().hear(message)
        sender, now = message.sender, self.clock.now()
        if self.topology.tracker_of.get(sender) != self.name or sender not in self.outboxes:
            return nothing
        if message.complete:
            self.runner.tell("on_join", sender, now)
        for event in message.events:
            if video := self.catalog.get(event.video_id):
                if isinstance(event, LeaveEvent):
                    self.runner.tell("on_leave", Leave(video, now, sender, event.delivered, event.reached))
                else:
                    self.counters.views += 1
                    self.runner.tell("on_view", View(video, now, sender))
        if message.lookup is None:
            return nothing
        self.counters.lookups += 1
        video = self.catalog.get(message.lookup)
        return Answer(self.directory.all_holdings(video) if video else {}, self.outboxes[sender].take_advice())

    def _advise(self, advice: Advice) -> None:
        serial, start, end = next(self._advice_serials), int(advice.start), int(advice.end)
        note = AdviceNote(advice.video.id, serial, start, end, float(advice.weight), bool(advice.prefetch))
        self.outboxes[advice.proxy].note_advice(note)

    def record(self, holder: str, video_id: str, holding: Holding | None) -> None:
        super().record(holder, video_id, holding)
        if self.topology.tracker_of[holder] == self.name:
            self.pass_on(holder, video_id)
