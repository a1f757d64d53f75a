"""Turns a proxy's requests into views, and knows which are playing.

A proxy sees only requests and the bytes that it delivered, so a view counts as playing until those bytes can have
been watched. A client that names no playback session may be a download; it plays only while it is being sent bytes,
unless it asks for segments. A view of a title is one session, whatever renditions it passes through.
"""

from collections.abc import Callable, Iterator

from vodring.model.catalog import Catalog, Video
from vodring.model.clock import Clock, Timer
from vodring.model.piece import Span
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.transport import Ask
from vodring.nodes.viewers.streams import Viewer

_REMEMBERED = 60.0  # seconds after it stopped playing in which a request still belongs to the same view
_MOST_SESSIONS = 100_000


class Track:
    """What one view has had of one video or rendition."""

    __slots__ = ("audio", "delivered", "looked_up", "reached", "sources", "spans", "told", "video")

    def __init__(self, video: Video, audio: bool) -> None:
        self.video = video
        self.audio = audio
        self.told = False  # this proxy's policies have been told of it
        self.delivered = 0  # bytes
        self.reached = 0  # the furthest offset delivered
        self.spans: list[Span] = []  # delivered, in order
        self.sources: Sources | None = None
        self.looked_up = 0.0


class Session(Viewer):
    __slots__ = (
        "counted",
        "identified",
        "key",
        "paced",
        "play_end",
        "playing",
        "requests",
        "started",
        "timer",
        "tracks",
    )

    def __init__(self, ask: Ask, video: Video) -> None:
        """For a title, `video` is its highest rendition, whose bit rate the view's stream reserves."""
        super().__init__(video)
        self.key = (ask.viewer, ask.video.title or ask.video)
        self.identified = ask.identified
        self.paced = ask.identified or bool(video.title)  # it is a player, and not a download
        self.counted = False  # it began at this proxy, so its policy hears of it
        self.started = False  # a first byte has gone out
        self.playing = False
        self.requests = 0  # being answered now
        self.play_end = 0.0
        self.tracks: dict[Video, Track] = {}
        self.timer: Timer | None = None

    @property
    def delivered_share(self) -> float:
        return sum(track.delivered / (track.video.size or 1) for track in self.tracks.values() if not track.audio)


class Sessions:
    def __init__(self, clock: Clock, catalog: Catalog) -> None:
        self.playing: dict[Video, int] = {}
        self.viewers = 0
        self.on_pause: Callable[[Session], None] = lambda session: None
        self.on_end: Callable[[Session], None] = lambda session: None
        self._clock = clock
        self._catalog = catalog
        self._sessions: dict[tuple[str, Video | str], Session] = {}

    def __iter__(self) -> Iterator[Session]:
        return iter(self._sessions.values())

    def __len__(self) -> int:
        return len(self._sessions)

    def find(self, ask: Ask) -> Session | None:
        """The view that a request belongs to. An unnamed client starts anew by downloading, or by going back to the
        first byte after it has had nearly all of them; a probe, a tail and ranges in any order are one view."""
        session = self._sessions.get((ask.viewer, ask.video.title or ask.video))
        if session is None or ask.identified or ask.start or (ask.video.title and not ask.opens):
            return session
        if ask.video not in session.tracks or ((ask.ranged or session.paced) and session.delivered_share < 0.9):
            return session
        self.end(session)
        return None

    def open(self, ask: Ask) -> Session:
        if len(self._sessions) >= _MOST_SESSIONS:
            self.end(next(iter(self._sessions.values())))
        session = Session(ask, self.top_rendition(ask.video))
        self._sessions[session.key] = session
        return session

    def top_rendition(self, video: Video) -> Video:
        title = self._catalog.title(video.title) if video.title else None
        return title.renditions[-1] if title else video

    def add_track(self, session: Session, video: Video) -> Track:
        title = self._catalog.title(video.title) if video.title else None
        track = session.tracks[video] = Track(video, title is not None and video in title.audio)
        if session.playing:
            self.playing[video] = self.playing.get(video, 0) + 1
        return track

    def enter(self, session: Session) -> None:
        session.requests += 1
        if not session.playing:
            if session.timer and session.paced:  # it was set for forgetting, later than the next pause may be
                session.timer.cancel()
                session.timer = None
            session.playing = True
            self.viewers += 1
            for video in session.tracks:
                self.playing[video] = self.playing.get(video, 0) + 1

    def leave(self, session: Session, stays: float | None = None) -> None:
        session.requests -= 1
        if session.requests:
            return
        if self._sessions.get(session.key) is not session:
            self._finish(session)
            return
        now = self._clock.now()
        session.play_end = min(max(session.play_end, now), now + session.video.duration)
        if stays is not None:
            session.play_end = now + stays
            if session.timer:
                session.timer.cancel()
                session.timer = None
        if not session.paced or session.play_end == now:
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
            for video in session.tracks:
                self.playing[video] -= 1
                if not self.playing[video]:
                    del self.playing[video]
            self.on_pause(session)

    def _finish(self, session: Session) -> None:
        if session.timer:
            session.timer.cancel()
        self._pause(session)
        self.on_end(session)
