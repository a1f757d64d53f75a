"""The wall clock, sped up, and a measure of how well this process keeps to it."""

import asyncio
import time
from bisect import bisect_left
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from vodring.model.clock import Clock, Timer

T = TypeVar("T")

LAG_BOUNDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5)  # real seconds
_TICK = 0.1  # real seconds between measures of lag


def run_loop(work: Coroutine[Any, Any, T]) -> T:
    """On uvloop where it is installed."""
    try:
        import uvloop
    except ImportError:
        return asyncio.run(work)
    return uvloop.run(work)


class _Alarm:
    """uvloop rounds timers to a millisecond, counted from the start of its turn, so they can fire early."""

    __slots__ = ("_args", "_callback", "_deadline", "_handle", "_loop")

    def __init__(
        self, loop: asyncio.AbstractEventLoop, deadline: float, callback: Callable[..., object], args: tuple[Any, ...]
    ) -> None:
        self._loop, self._deadline, self._callback, self._args = loop, deadline, callback, args
        self._handle = loop.call_later(max(0.0, deadline - time.monotonic()), self._ring)

    def _ring(self) -> None:
        early = self._deadline - time.monotonic()
        if early > 0.0005:
            self._handle = self._loop.call_later(early, self._ring)
        else:
            self._callback(*self._args)

    def cancel(self) -> None:
        self._handle.cancel()


class LiveClock(Clock):
    def __init__(self, speedup: float) -> None:
        self.speedup = speedup
        self.slack = 0.05 * speedup
        self.horizon = 0.1 * speedup
        self.loop = asyncio.get_running_loop()
        self._zero = time.monotonic()

    def now(self) -> float:
        return (time.monotonic() - self._zero) * self.speedup

    def call_at(self, when: float, callback: Callable[..., object], *args: Any) -> Timer:
        return _Alarm(self.loop, self._zero + when / self.speedup, callback, args)


class LagMeter:
    """A histogram of how late this process's timers fire."""

    def __init__(self) -> None:
        self.counts = [0] * (len(LAG_BOUNDS) + 1)
        self.seconds = 0.0

    @property
    def mean(self) -> float:
        return self.seconds / max(1, sum(self.counts))

    def observe(self, lag: float) -> None:
        self.counts[bisect_left(LAG_BOUNDS, lag)] += 1
        self.seconds += lag

    async def run(self) -> None:
        while True:
            due = time.monotonic() + _TICK
            await asyncio.sleep(_TICK)
            # A long pause stands for every measure that it displaced.
            lag = max(0.0, time.monotonic() - due)
            self.observe(lag)
            while (lag := lag - _TICK) > 0:
                self.observe(lag)
