"""A player's buffer, without I/O: bytes arrive, whole blocks become playable, and playback stalls when they run out."""

import math

from vodring.model.catalog import Video


class Playback:
    """One stretch of watching, from `start` until the viewer seeks, leaves or finishes at `stop`."""

    __slots__ = ("_block", "_playable", "_rate", "_size", "_start", "_stop", "began", "received", "runs_out", "stalled")

    def __init__(self, video: Video, start: int, stop: int, block: int) -> None:
        self._start, self._stop, self._block = start, stop, block
        self._size, self._rate = video.size, video.byte_rate
        self._playable = start
        self.received = start  # the next byte to arrive
        self.began: float | None = None  # when the first block was playable
        self.runs_out = 0.0  # when what is playable will have been played
        self.stalled = 0.0  # seconds, since it began

    @property
    def ends_at(self) -> float:
        """When the viewer gets to `stop`; not known before all up to there is playable."""
        return self.runs_out if self._playable == self._stop else math.inf

    def watched(self, now: float) -> float:
        """Seconds of video played by `now`."""
        return max(0.0, (self._playable - self._start) / self._rate - max(0.0, self.runs_out - now))

    def receive(self, end: int, now: float) -> None:
        self.received = end
        playable = min(self._stop, end if end == self._size else end - (end - self._start) % self._block)
        if playable > self._playable:
            if self.began is None:
                self.began = self.runs_out = now
            elif now > self.runs_out:
                self.stalled += now - self.runs_out
                self.runs_out = now
            self.runs_out += (playable - self._playable) / self._rate
            self._playable = playable

    def buffered(self, now: float) -> float:
        """Seconds received and not yet played."""
        return (self.received - self._start) / self._rate - self.watched(now)

    def next_end(self, buffer: float, now: float) -> int:
        """Where a request ends that fills the buffer: at a whole block, and at least one further."""
        if buffer == math.inf:
            return self._size
        blocks = math.ceil((self.watched(now) + buffer) * self._rate / self._block)
        return min(
            self._size, self._start + self._block * max(blocks, (self.received - self._start) // self._block + 1)
        )
