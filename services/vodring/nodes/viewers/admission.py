"""Lets a viewer's request in, turns it away or redirects it. A view under way is never refused."""

from collections.abc import Callable
from dataclasses import dataclass

from vodring.model.catalog import Video
from vodring.model.clock import Clock
from vodring.model.topology import ORIGIN
from vodring.nodes.counters import Counters
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.transport import Ask, BusyError, RedirectError
from vodring.nodes.viewers.announcer import ViewAnnouncer
from vodring.nodes.viewers.redirects import Redirects
from vodring.nodes.viewers.sessions import Session, Sessions, Track
from vodring.nodes.viewers.streams import Streams


@dataclass(slots=True)
class Admission:
    name: str
    clock: Clock
    counters: Counters
    sessions: Sessions
    streams: Streams
    redirects: Redirects
    announcer: ViewAnnouncer
    first_sources: Callable[[Video], Sources] | None  # if a view keeps to one owner or parent

    async def wait_for_stream(self, ask: Ask, patience: float) -> None:
        slots = self.streams.slots
        if slots.shortage(ask.video.byte_rate):
            if target := self.redirects.target(ask, busy=True):
                if not ask.start:
                    self._begin_view(ask, self.clock.now())  # it is this region's demand, whoever serves it
                raise RedirectError(target)
            await slots.wait_in_line(self.clock, patience)

    def admit(self, ask: Ask, session: Session | None) -> tuple[Session, Track, float]:
        """Returns the request's view and track, and the time when its batch starts, or 0."""
        video, counters, sessions, now = ask.video, self.counters, self.sessions, self.clock.now()
        new = session is None and not ask.continues
        needs_slot = not ask.identified or (new and not self.streams.can_share(video, now))
        if needs_slot and (shortage := self.streams.slots.shortage(self._byte_rate(ask))):
            counters.rejections[shortage] += 1
            raise BusyError(self.name)
        track = session.tracks.get(video) if session else None
        if session is None or track is None:
            sources = self.first_sources(video) if self.first_sources else None
            owner = sources.owner if sources else ""
            if session is None:
                if counts := new and not ask.via:
                    self._begin_view(ask, now, owner)
                session = sessions.open(ask)
                session.counted, session.started = counts, not new
            elif session.counted:
                self.announcer.begin(ask, now, switch=True, owner=owner)
            track = sessions.add_track(session, video)
            track.told, track.sources = session.counted, sources
        sessions.enter(session)
        if self.redirects.possible and (target := self.redirects.target(ask, busy=False)):
            counters.outcomes["home_hit" if target == ORIGIN else "peer_hit"] += new
            sessions.leave(session)
            raise RedirectError(target)
        if sessions.viewers > counters.peak_viewers:
            counters.peak_viewers = sessions.viewers
        if not ask.identified:
            self.streams.slots.take(video.byte_rate)
        elif session.stream is None and (starts_at := self.streams.join(session, now, new)) > now:
            return session, track, starts_at
        return session, track, 0.0

    def is_free_to_go(self, ask: Ask) -> bool:
        """Would this further request of a view be admitted?"""
        return ask.identified or not self.streams.slots.shortage(ask.video.byte_rate)

    def release(self, ask: Ask, session: Session) -> None:
        """An admitted request is over."""
        if not ask.identified:
            self.streams.slots.release(ask.video.byte_rate)
        self.sessions.leave(session, ask.stays)

    def _byte_rate(self, ask: Ask) -> float:
        return (self.sessions.top_rendition(ask.video) if ask.identified else ask.video).byte_rate

    def _begin_view(self, ask: Ask, now: float, owner: str = "") -> None:
        self.counters.views += 1
        if not self.announcer.begin(ask, now, owner=owner):
            self.counters.rejections["buffer"] += 1
            raise BusyError(self.name)
