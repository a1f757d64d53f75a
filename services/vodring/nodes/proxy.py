"""A proxy: the node that viewers talk to. `serve_viewer` is a request's path."""

from functools import partial
from typing import Any

from vodring.model.catalog import Video
from vodring.nodes.cache.advice import AdviceInbox
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.delivery.lookup import SourceFinder
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.response import Response
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.links import round_trip
from vodring.nodes.messages import Answer, Message
from vodring.nodes.node import Environment
from vodring.nodes.transport import Ask, BusyError, Sink
from vodring.nodes.viewers.admission import Admission
from vodring.nodes.viewers.announcer import ViewAnnouncer
from vodring.nodes.viewers.meter import Meter
from vodring.nodes.viewers.redirects import Redirects
from vodring.nodes.viewers.sessions import Session, Sessions
from vodring.nodes.viewers.streams import Streams

_LOOKUP_LASTS = 300.0  # seconds for which one view goes by the tracker's last answer


class Proxy(CacheNode):
    def __init__(self, environment: Environment) -> None:
        name, setup, clock, counters = environment.name, environment.setup, environment.clock, environment.counters
        self.sharing = sharing = setup.group_of(name).sharing(setup.topology, name)
        super().__init__(environment, setup.capacity(name) - setup.interval_capacity(name), sharing.to_origin())
        self.outboxes = {peer: self.open_outbox(peer, shares_holdings=True) for peer in sharing.listeners()}
        to_tracker = self.outboxes.get(sharing.tracker)
        self._advice = AdviceInbox(self.runner, self.catalog, clock)
        self._finder = SourceFinder(sharing, self.directory, self.peers, to_tracker, self._advice.take)
        announcer = ViewAnnouncer(self.group.policy, self.runner, self.peers, to_tracker)
        redirects = Redirects(sharing, self.store, self.directory, self.peers)
        window = setup.scenario.caching.batch_window
        self.streams = Streams(self.slots, self.store, window, setup.interval_capacity(name), self.block)
        self.sessions = Sessions(clock, self.streams.leave, announcer.end)
        self._admission = Admission(name, clock, counters, self.sessions, self.streams, redirects, announcer)
        self._meter = Meter(name, self.topology, clock, counters, self.streams)

    def start(self) -> None:
        super().start()
        self.install(self.group.policy, self.sessions.playing.__contains__)

    async def serve_viewer(self, ask: Ask, sink: Sink) -> None:
        self.counters.requests += 1
        path = self.links.viewer_path(ask.via)
        if delay := round_trip(path):
            await self.clock.sleep(delay)
        session = self.sessions.find(ask)
        if self.sharing.queues and session is None and not (ask.identified and ask.start):
            await self._admission.wait_for_stream(ask, self.setup.scenario.workload.patience)
        session, starts_at = self._admission.admit(ask, session)
        try:
            if starts_at:
                await self.clock.sleep_until(starts_at)
            pacer = Pacer(self.pacing, ask, path, sink, partial(self._meter.sent, session, ask.via))
            run = self.store.entries.get(ask.video)
            if run is not None and (piece := run.read(ask.start, ask.end)) and piece.end == ask.end:
                await pacer.send(piece)
            else:
                sources = self._sources_for(session, ask)
                await Response(self.transfers, self.store, ask, sources, session.interval).send(pacer)
        except BusyError:
            self.counters.rejections["upstream"] += 1
            raise
        finally:
            self._admission.release(ask, session)

    def _sources_for(self, session: Session, ask: Ask) -> Sources:
        sources, now = session.sources, self.clock.now()
        if sources and ask.identified and not sources.outdated and now < session.looked_up + _LOOKUP_LASTS:
            return sources
        if self.store.has(ask.video, ask.start, ask.end):
            return Sources(self._finder.fallbacks)
        session.sources, session.looked_up = self._finder.find(ask.video), now
        return session.sources

    def find_sources(self, video: Video) -> Sources:
        return self._finder.find(video)

    def hear(self, message: Message) -> Answer:
        if message.hello and message.sender == self.sharing.tracker:
            self._advice.start_over()
        self._advice.take(message.advice)
        return super().hear(message)

    def status(self) -> dict[str, Any]:
        return super().status() | {
            "viewers": self.sessions.viewers,
            "playing": {video.id: count for video, count in self.sessions.playing.items()},
            "interval_reserved": self.setup.interval_capacity(self.name) - self.streams.interval_free,
            "interval_filled": self.streams.interval_filled,
        }
