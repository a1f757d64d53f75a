"""Fetches the segments that a viewer is likely to ask for next, and counts those that it never does.

The bytes keep the name of the node that held them, so that a segment fetched ahead from the origin is no cache hit.
"""

import asyncio
import dataclasses
from collections.abc import Awaitable, Callable

from vodring.model.catalog import Video
from vodring.model.clock import wake
from vodring.model.piece import Piece
from vodring.nodes.counters import Counters
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.tasks import Tasks
from vodring.nodes.transport import Ask, Sink, SourceError

_MOST_SEGMENTS = 4096  # waiting at one proxy
_LARGEST_SEGMENT = 64 * 2**20  # bytes

Fetcher = Callable[[Ask, Sink], Awaitable[None]]


class Segment:
    """One segment that is fetched ahead, and the sink for it."""

    def __init__(self, ask: Ask, fetch: Fetcher, tasks: Tasks, counters: Counters) -> None:
        self.ask = ask
        self.fetched = 0  # bytes from other nodes
        self._pieces: list[Piece] = []
        self._waiter: asyncio.Future[None] | None = None
        self._tasks = tasks
        self._counters = counters
        self._task = tasks.spawn(self._run(fetch))
        self._task.add_done_callback(lambda _: wake(self._waiter))

    async def _run(self, fetch: Fetcher) -> None:
        try:
            await fetch(self.ask, self)
        except SourceError:
            return  # the viewer's own request will try again

    def put(self, piece: Piece) -> None:
        if piece.holder != self._tasks.name:
            self.fetched += piece.end - piece.start
            self._counters.prefetched += piece.end - piece.start
        self._pieces.append(piece)
        wake(self._waiter)

    def drain(self) -> None:
        return None

    async def send(self, pacer: Pacer) -> int:
        """Returns the offset that it got to, which is short of the segment's end if the fetch failed."""
        position = self.ask.start
        try:
            while self._pieces or not self._task.done():
                if self._pieces:
                    piece = self._pieces.pop(0)
                    position = piece.end
                    await pacer.send(piece)
                else:
                    self._waiter = self._tasks.loop.create_future()
                    await self._waiter
                    pacer.ready_since = None
        finally:
            self._task.cancel()
        return position

    def discard(self) -> None:
        self._task.cancel()
        self._counters.prefetch_wasted += self.fetched


class ReadAhead:
    def __init__(self, depth: int, tasks: Tasks, counters: Counters) -> None:
        self._depth = depth
        self._tasks = tasks
        self._counters = counters
        self._waiting = 0
        self._by_track: dict[tuple[object, bool], list[Segment]] = {}  # by view, and whether it is the audio

    def __len__(self) -> int:
        return self._waiting

    def advance(
        self, view: object, audio: bool, ask: Ask, cached: Callable[[Video, int, int], bool], fetch: Fetcher
    ) -> Segment | None:
        """Starts on the segments after `ask`, and returns the one that `ask` is for, if it was fetched ahead."""
        video, segments = ask.video, ask.video.segments
        assert segments is not None
        earlier = {(s.ask.video, s.ask.start, s.ask.end): s for s in self._by_track.pop((view, audio), ())}
        self._waiting -= len(earlier)
        found, ahead, after = earlier.pop((video, ask.start, ask.end), None), [], segments.index_at(ask.end - 1) + 1
        for index in range(after, min(after + self._depth, len(segments))):
            start, end = segments.span(index)
            if segment := earlier.pop((video, start, end), None):
                ahead.append(segment)
            elif (
                0 < end - start <= _LARGEST_SEGMENT and self._waiting < _MOST_SEGMENTS and not cached(video, start, end)
            ):
                lead = ask.lead + (start - ask.start) / video.byte_rate
                next_ask = dataclasses.replace(ask, start=start, end=end, lead=lead)
                ahead.append(Segment(next_ask, fetch, self._tasks, self._counters))
        for segment in earlier.values():
            segment.discard()
        if ahead:
            self._by_track[view, audio] = ahead
            self._waiting += len(ahead)
        return found

    def end(self, view: object) -> None:
        for audio in (False, True):
            for segment in self._by_track.pop((view, audio), ()):
                self._waiting -= 1
                segment.discard()
