"""Turns a proxy's requests into views, and knows which are playing.

A proxy sees only requests and the bytes that it delivered, so a view counts as playing until those bytes can have
been watched. A client that names no playback session may be a download; it plays only while it is being sent bytes.
"""

from collections.abc import Callable

from vodring.model.catalog import Video
from vodring.model.clock import Clock, Timer
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.transport import Ask
from vodring.nodes.viewers.streams import Viewer

_REMEMBERED = 60.0  # seconds after it stopped playing in which a request still belongs to the same view
_MOST_SESSIONS = 100_000


class Session(Viewer):
    __slots__ = (
        "counted", "delivered", "identified", "key", "looked_up", "play_end", "playing", "reached", "requests",
        "sources", "started", "timer",
    )  # fmt: skip

    def __init__(self, ask: Ask) -> None:
        super().__init__(ask.video)
        self.key = (ask.viewer, ask.video)
        self.identified = ask.identified
        self.counted = False  # the policy has been told of it
        self.started = False  # a first byte has gone out
        self.playing = False
        self.requests = 0  # being answered now
        self.delivered = 0  # bytes
        self.reached = 0  # the furthest offset delivered
        self.play_end = 0.0
        self.sources: Sources | None = None
        self.looked_up = 0.0
        self.timer: Timer | None = None


class Sessions:
    def __init__(self, clock: Clock, on_pause: Callable[[Session], None], on_end: Callable[[Session], None]) -> None:
        self.playing: dict[Video, int] = {}
        self.viewers = 0
        self._clock = clock
        self._on_pause = on_pause
        self._on_end = on_end
        self._sessions: dict[tuple[str, Video], Session] = {}

    def __len__(self) -> int:
        return len(self._sessions)

    def find(self, ask: Ask) -> Session | None:
        """The view that a request belongs to. An unnamed client starts anew by downloading, or by going back to the
        first byte after it has had nearly all of them; a probe, a tail and ranges in any order are one view."""
        session = self._sessions.get((ask.viewer, ask.video))
        if session is None or ask.identified or ask.start:
            return session
        if ask.ranged and session.delivered < 0.9 * ask.video.size:
            return session
        self.end(session)
        return None

    def open(self, ask: Ask) -> Session:
        if len(self._sessions) >= _MOST_SESSIONS:
            self.end(next(iter(self._sessions.values())))
        session = Session(ask)
        self._sessions[session.key] = session
        return session

    def enter(self, session: Session) -> None:
        session.requests += 1
        if not session.playing:
            if session.timer and session.identified:  # it was set for forgetting, later than the next pause may be
                session.timer.cancel()
                session.timer = None
            session.playing = True
            self.viewers += 1
            self.playing[session.video] = self.playing.get(session.video, 0) + 1

    def leave(self, session: Session) -> None:
        session.requests -= 1
        if session.requests:
            return
        if self._sessions.get(session.key) is not session:
            self._finish(session)
            return
        now = self._clock.now()
        session.play_end = min(max(session.play_end, now), now + session.video.duration)
        if not session.identified or session.play_end == now:
            self._pause(session)
        if session.timer is None:
            self._set_timer(session)

    def end(self, session: Session) -> None:
        del self._sessions[session.key]
        if not session.requests:
            self._finish(session)

    def _due(self, session: Session) -> float:
        return session.play_end + (0 if session.playing else _REMEMBERED)

    def _set_timer(self, session: Session) -> None:
        due = self._due(session)
        session.timer = self._clock.call_at(due, self._check, session, due)

    def _check(self, session: Session, due: float) -> None:
        session.timer = None
        if session.requests:
            return
        if self._due(session) > due:
            self._set_timer(session)
        elif session.playing:
            self._pause(session)
            self._set_timer(session)
        else:
            self.end(session)

    def _pause(self, session: Session) -> None:
        if session.playing:
            session.playing = False
            self.viewers -= 1
            self.playing[session.video] -= 1
            if not self.playing[session.video]:
                del self.playing[session.video]
            self._on_pause(session)

    def _finish(self, session: Session) -> None:
        if session.timer:
            session.timer.cancel()
        self._pause(session)
        self._on_end(session)
