"""Admission control: how many streams, and how much bandwidth, a node has given out."""

import asyncio
import math
from collections import deque

from vodring.model.clock import Clock, wake


class Slots:
    def __init__(self, streams: int | None, bandwidth: float | None) -> None:
        self.streams = 0
        self.bandwidth = 0.0  # bytes a second: the sum of the streams' bit rates
        self._most_streams = streams or math.inf
        self._most_bandwidth = (bandwidth or math.inf) * (1 + 1e-6)  # sizes are rounded, so bit rates are not exact
        self._queue: deque[asyncio.Future[None]] = deque()

    def shortage(self, byte_rate: float) -> str | None:
        """What one more stream would run out of."""
        if self.streams >= self._most_streams:
            return "streams"
        return "bandwidth" if self.bandwidth + byte_rate > self._most_bandwidth else None

    def take(self, byte_rate: float) -> None:
        self.streams += 1
        self.bandwidth += byte_rate

    def release(self, byte_rate: float) -> None:
        self.streams -= 1
        self.bandwidth = self.bandwidth - byte_rate if self.streams else 0.0
        if self._queue:
            wake(self._queue.popleft())

    async def wait_in_line(self, clock: Clock, seconds: float) -> None:
        """Until a stream is released for this caller, or the time is up."""
        turn = clock.loop.create_future()
        self._queue.append(turn)
        timer = clock.call_at(clock.now() + seconds, wake, turn)
        try:
            await turn
        finally:
            timer.cancel()
            if turn in self._queue:
                self._queue.remove(turn)
