"""A proxy: the node that viewers talk to. `serve_viewer` is a request's path."""

import dataclasses
from functools import partial
from typing import Any

from vodring.model.catalog import Video
from vodring.model.piece import Piece
from vodring.nodes.cache.advice import AdviceInbox
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.delivery.lookup import SourceFinder
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.read_ahead import ReadAhead
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.links import round_trip
from vodring.nodes.messages import Answer, Message
from vodring.nodes.node import Environment
from vodring.nodes.transport import Ask, BusyError, Sink
from vodring.nodes.viewers.admission import Admission
from vodring.nodes.viewers.announcer import ViewAnnouncer
from vodring.nodes.viewers.meter import Meter
from vodring.nodes.viewers.redirects import Redirects
from vodring.nodes.viewers.sessions import Session, Sessions, Track
from vodring.nodes.viewers.streams import Streams

_LOOKUP_LASTS = 300.0  # seconds for which one view goes by the tracker's last answer


class Proxy(CacheNode):
    def __init__(self, environment: Environment, earlier: "Proxy | None" = None) -> None:
        name, setup, clock, counters = environment.name, environment.setup, environment.clock, environment.counters
        self.sharing = sharing = setup.sharing(name)
        super().__init__(environment, sharing.to_origin(), earlier)
        self.outboxes = {peer: self.open_outbox(peer, shares_holdings=True) for peer in sharing.listeners()}
        to_tracker, caching = self.outboxes.get(sharing.tracker), self.group.caching
        self._advice = AdviceInbox(self.runner, self.catalog, clock)
        self._finder = SourceFinder(sharing, self.directory, self.peers, to_tracker, self._advice.take)
        self._owner_of = self._finder.owner_of if self.group.hashed_by == "slice" else None
        if earlier is None:
            self.streams = Streams(self.slots, self.store, caching.batch_window, 0, self.block)
            self.sessions = Sessions(clock, self.catalog)
            self.read_ahead = ReadAhead(caching.prefetch_segments, self.tasks, counters)
        else:
            self._take_viewers_from(earlier)
        self.streams.resize(setup.interval_capacity(name))
        announcer = ViewAnnouncer(self.group.policy, self.caches, self.peers, to_tracker)
        self.sessions.on_pause, self.sessions.on_end = self._on_pause, announcer.end
        redirects = Redirects(sharing, self.store, self.directory, self.peers)
        first_sources = self._from_parent if sharing.has_parent else None
        self._admission = Admission(
            name, clock, counters, self.sessions, self.streams, redirects, announcer, first_sources
        )
        self._meter = Meter(name, self.topology, clock, counters, self.streams)
        self._reads_ahead = caching.prefetch_segments > 0
        self._access = self.links.viewer_path("")[0]
        self._simple = not (self._reads_ahead or self.group.hashed_by or redirects.possible or caching.batch_window)

    def _take_viewers_from(self, earlier: "Proxy") -> None:
        self.streams, self.sessions, self.read_ahead = earlier.streams, earlier.sessions, earlier.read_ahead
        self.streams.store = self.store
        for session in self.sessions:
            for track in session.tracks.values():
                track.told, track.sources = False, None

    def start(self) -> None:
        super().start()
        self.install(self.group.policy, self.sessions.playing.__contains__)

    async def serve_viewer(self, ask: Ask, sink: Sink) -> None:
        self.counters.requests += 1
        path = self.links.viewer_path(ask.via)
        if delay := round_trip(path, ask.own_link):
            await self.clock.sleep(delay)
        session = self.sessions.find(ask)
        if self.sharing.queues and session is None and not ask.continues:
            await self._admission.wait_for_stream(ask, self.setup.scenario.workload.patience)
        session, track, starts_at = self._admission.admit(ask, session)
        try:
            if starts_at:
                await self.clock.sleep_until(starts_at)
            pacer = Pacer(self.pacing, ask, path, sink, partial(self._meter.sent, session, track, ask.via))
            if self._reads_ahead and ask.video.segments is not None:
                await self._serve_reading_ahead(session, track, ask, pacer)
            elif piece := self._plain_hit(ask):
                await pacer.send(piece)
            else:
                await self.responder.send(ask, self._sources_for(track, ask), pacer, session.interval, self._owner_of)
        except BusyError:
            self.counters.rejections["upstream"] += 1
            raise
        finally:
            self._admission.release(ask, session)

    def serve_at_once(self, ask: Ask) -> list[Piece] | None:
        """Serves a hit within a view that is playing, if nothing has to wait. Otherwise it does nothing."""
        video, start, end, link = ask.video, ask.start, ask.end, self._access
        entry = self.store.entries.get(video)
        if entry is None or not self._simple or self.links.troubled or ask.via:
            return None
        if (link.has_delay or link.settings.rate) and not ask.own_link:
            return None
        piece = entry.read(start, end)
        if piece is None or (piece.end < end and not entry.has(start, end)):
            return None
        session = self.sessions.find(ask)
        if session is None or video not in session.tracks or not self._admission.is_free_to_go(ask):
            return None
        pieces = [piece] if piece.end == end else list(entry.pieces(start, end))
        self.counters.requests += 1
        session, track, _ = self._admission.admit(ask, session)
        if self.runner.hears_requests:
            self.responder.tell(video, start, end)
        entry.read_bytes += end - start
        link.sent += end - start
        for piece in pieces:
            self._meter.sent(session, track, "", piece)
        self._admission.release(ask, session)
        return pieces

    def begin_view(self, ask: Ask) -> None:
        """Admits a view, which plays for `ask.stays` seconds, and sends it nothing. Raises BusyError."""
        session, _, _ = self._admission.admit(ask, None)
        self._admission.release(ask, session)

    def _plain_hit(self, ask: Ask) -> Piece | None:
        """The whole answer, if it is here in one piece and the policy need not hear of the request."""
        entry = None if self.runner.hears_requests else self.store.entries.get(ask.video)
        if entry is None or (piece := entry.read(ask.start, ask.end)) is None or piece.end != ask.end:
            return None
        entry.read_bytes += ask.end - ask.start
        return piece

    async def _serve_reading_ahead(self, session: Session, track: Track, ask: Ask, pacer: Pacer) -> None:
        async def respond(part: Ask, to: Pacer) -> None:
            await self.responder.send(part, self._sources_for(track, part), to, None, self._owner_of)

        async def fetch(part: Ask, sink: Sink) -> None:
            await respond(part, Pacer(self.pacing, part, (), sink))

        segment = self.read_ahead.advance(session, track.audio, ask, self.store.has, fetch)
        reached = await segment.send(pacer) if segment else ask.start
        if reached < ask.end:
            await respond(dataclasses.replace(ask, start=reached), pacer)

    def _on_pause(self, session: Session) -> None:
        if session.stream is not None:
            self.streams.leave(session)
        if self._reads_ahead:
            self.read_ahead.end(session)

    def _sources_for(self, track: Track, ask: Ask) -> Sources:
        sources, now = track.sources, self.clock.now()
        if self.sharing.has_parent:
            if sources is None or (sources.owner and self.peers.avoids(sources.owner)):
                sources = track.sources = self._from_parent(ask.video)
            return sources
        paced = ask.identified or ask.video.title
        if sources and paced and not sources.outdated and now < track.looked_up + _LOOKUP_LASTS:
            return sources
        if self.store.has(ask.video, ask.start, ask.end):
            return Sources(self._finder.fallbacks)
        track.sources, track.looked_up = self._finder.find(ask.video), now
        return track.sources

    def _from_parent(self, video: Video) -> Sources:
        return self._finder.from_parent(video, self.group.hashed_by == "video", tells_view=self.group.slice is None)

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
