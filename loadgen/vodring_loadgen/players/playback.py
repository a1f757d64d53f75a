"""A player's buffer, without I/O: video becomes playable, and playback stalls when it runs out."""

import math


class Playback:
    """One stretch of watching, from `start` until the viewer seeks, leaves or finishes at `stop`.

    Places are seconds, or bytes with a `rate` in bytes a second.
    """

    __slots__ = ("_playable", "_rate", "_start", "_stop", "began", "ends_at", "runs_out", "stalled")

    def __init__(self, start: float, stop: float, rate: float = 1.0) -> None:
        self._start, self._stop, self._rate = start, stop, rate
        self._playable = start
        self.began: float | None = None  # when something was first playable
        self.runs_out = 0.0  # when what is playable will have been played
        self.ends_at = math.inf  # when the viewer gets to `stop`; not known before all up to there is playable
        self.stalled = 0.0  # seconds, since it began

    def watched(self, now: float) -> float:
        """Seconds of video played by `now`."""
        return max(0.0, (self._playable - self._start) / self._rate - max(0.0, self.runs_out - now))

    def extend(self, playable: float, now: float) -> None:
        playable = min(playable, self._stop)
        if playable > self._playable:
            if self.began is None:
                self.began = self.runs_out = now
            elif now > self.runs_out:
                self.stalled += now - self.runs_out
                self.runs_out = now
            self.runs_out += (playable - self._playable) / self._rate
            self._playable = playable
            if playable == self._stop:
                self.ends_at = self.runs_out


class BlockPlayback(Playback):
    """Of `size` bytes, which become playable in whole blocks."""

    __slots__ = ("_block", "_first", "_size", "received")

    def __init__(self, size: int, byte_rate: float, start: int, stop: int, block: int) -> None:
        super().__init__(start, stop, byte_rate)
        self._size, self._first, self._block = size, start, block
        self.received = start  # the next byte to arrive

    def receive(self, end: int, now: float) -> None:
        self.received = end
        self.extend(end if end == self._size else end - (end - self._first) % self._block, now)

    def buffered(self, now: float) -> float:
        """Seconds received and not yet played."""
        return (self.received - self._first) / self._rate - self.watched(now)

    def to_next_block(self) -> int:
        """Bytes."""
        return self._block - (self.received - self._first) % self._block

    def next_end(self, buffer: float, now: float) -> int:
        """Where a request ends that fills the buffer: at a whole block, and at least one further."""
        if buffer == math.inf:
            return self._size
        blocks = math.ceil((self.watched(now) + buffer) * self._rate / self._block)
        return min(self._size, max(self._first + self._block * blocks, self.received + self.to_next_block()))
