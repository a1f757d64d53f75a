"""Sends a view's requests as a log recorded them: each at its time, or as soon as the one before it has ended.

A log does not say what was watched. So all that was fetched counts as played, once and in that order, and a gap in the
log that would empty the buffer counts as the viewer's own pause. A stall is then always a wait for the network.
"""

from collections.abc import Sequence

from vodring.model.catalog import Video
from vodring.model.piece import Span
from vodring.nodes.transport import SourceError
from vodring_loadgen.players.playback import Playback
from vodring_loadgen.players.player import Player
from vodring_loadgen.players.quality import Quality
from vodring_loadgen.workload.visit import LoggedRequest


class ReplayingPlayer(Player):
    __slots__ = ("_gain", "_least", "_paused", "_playback", "_queued", "_request_end")

    async def watch(self) -> None:
        clock, title, requests = self._context.clock, self.visit.title, self.visit.requests
        rungs = {video: rung for rung, video in enumerate(title.renditions)} if title else {}
        pictures = [request.video not in title.audio for request in requests] if title else []
        gains = _new_seconds(requests, pictures if any(pictures) else [True] * len(requests))
        quality = Quality(title.byte_rates if title else ())
        self._playback = playback = Playback(0.0, float("inf"))
        self._queued = self._paused = 0.0  # seconds: of video fetched, and for which the viewer's clock stood still
        # Playback begins with a whole segment, or a block, or all that this view ever fetched.
        self._least = (
            0.0 if title else min(sum(gains), self._context.scenario.catalog.block / self.visit.video.byte_rate)
        )
        free_at = self.arrived
        for request, self._gain in zip(requests, gains, strict=True):
            due = self.arrived + request.after
            if due > free_at and (playback.began is None or due - self._paused > playback.runs_out):
                self._paused += due - free_at
            await clock.sleep_until(due)
            self._request_end = _time_at(request.video, request.end)
            if self._gain and request.video in rungs:
                quality.fetched(rungs[request.video], self._queued)
            lead = max(0.0, playback.runs_out + self._paused - clock.now())
            try:
                if request.start < request.end:
                    await self.fetch(request.video, request.start, request.end, lead)
            except SourceError as error:
                self.fail(error)
                break
            self._queued += self._gain
            free_at = clock.now()
        now = clock.now() - self._paused
        until = now if self.error or playback.began is None else playback.runs_out
        self._account_for(playback, until)
        self.left_at = max(until, now) + self._paused
        quality.watched(self.watched)
        self.played_bits, self.switches = quality.bits, quality.switches

    def _receive(self, end: int, when: float) -> None:
        video, playback = self._video, self._playback
        if video.segments and end < self._asked:
            end = video.segments.offset(video.segments.index_at(end))
        gained = self._gain - (self._request_end - _time_at(video, end))
        if gained > 0 and self._queued + gained >= self._least * (1 - 1e-9):
            playback.extend(self._queued + gained, when - self._paused)
            if self.wait is None and playback.began is not None:
                self._start(playback.began)

    def _step(self, position: int, now: float) -> int:
        if cuts := self._video.segments:
            return max(1, cuts.offset(cuts.index_at(position) + 1) - position)
        block = self._context.scenario.catalog.block
        return max(block, self.link.room(now, self._playback.runs_out + self._paused) if self.link else 0)


def _new_seconds(requests: Sequence[LoggedRequest], played: Sequence[bool]) -> list[float]:
    """What each request adds to the buffer. Bytes that were only just fetched add nothing."""
    gains = []
    stretches: dict[Video, Span] = {}  # the latest run of bytes without a gap
    for (_, video, start, end), counts in zip(requests, played, strict=True):
        first, reached = stretches.get(video, (start, start))
        if not first <= start <= reached:
            first = reached = start
        gains.append(_time_at(video, end) - _time_at(video, reached) if counts and end > reached else 0.0)
        stretches[video] = first, max(reached, end)
    return gains


def _time_at(video: Video, offset: int) -> float:
    cuts = video.segments
    if cuts is None:
        return offset / video.byte_rate
    index = cuts.index_at(offset)
    start, end = cuts.span(index)
    return cuts.time(index) + cuts.duration(index) * (offset - start) / max(1, end - start)
