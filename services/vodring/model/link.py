"""One direction of an emulated link: a delay, and a rate that the flows crossing it share evenly.

The rate is a processor-sharing queue. A piece of any size costs one event, and a large piece never holds up a small
one, so virtual time can move an hour of video in a few steps and still agree with a live run.
"""

import asyncio
import heapq
import itertools
import random
import weakref

from vodring.model.clock import Clock, Timer
from vodring.scenario.links import LinkSettings

_NO_LIMIT = 1e15  # bytes a second, for the flows on a link whose rate has been lifted

Crossing = tuple[float, int, "asyncio.Future[float]"]
"""The `served` figure at which a piece is across, a tie-breaker, and a future for the time when it was."""


class SharedRate:
    def __init__(self, clock: Clock, rate: float) -> None:
        self.rate = rate  # bytes a second
        self._clock = clock
        self._crossings: list[Crossing] = []
        self._turns = itertools.count()
        self._at = -float("inf")  # the time up to which the queue has been worked out
        self._served = 0.0  # bytes that a flow present since the link was last idle would have had by then
        self._timer: Timer | None = None

    @property
    def share(self) -> float:
        """The rate that one more flow would get."""
        return self.rate / (len(self._crossings) + 1)

    def enter(self, size: int, since: float) -> Crossing:
        """`since` is when the piece was ready, which after a late timer is a little in the past."""
        now = self._clock.now()
        self._advance(max(since, now - self._clock.slack))
        crossing = (self._served + size, next(self._turns), self._clock.loop.create_future())
        heapq.heappush(self._crossings, crossing)
        self._settle(now)
        return crossing

    def leave(self, crossing: Crossing) -> int:
        """Takes a piece off the link, and returns how many of its bytes had yet to cross."""
        now = self._clock.now()
        self._advance(now)
        left = 0
        if crossing in self._crossings:
            self._crossings.remove(crossing)
            heapq.heapify(self._crossings)
            left = int(crossing[0] - self._served) + 1
        self._settle(now)
        return left

    def set_rate(self, rate: float) -> None:
        now = self._clock.now()
        self._advance(now)
        self.rate = rate
        self._settle(now)

    def _next_finish(self) -> float:
        return self._at + max(0.0, self._crossings[0][0] - self._served) * len(self._crossings) / self.rate

    def _finish_until(self, time: float) -> None:
        while self._crossings and (finish := self._next_finish()) <= time:
            self._served, _, done = heapq.heappop(self._crossings)
            self._at = finish
            if not done.done():
                done.set_result(finish)

    def _advance(self, time: float) -> None:
        self._finish_until(time)
        if not self._crossings:
            self._served = 0.0
        elif time > self._at:
            self._served += (time - self._at) * self.rate / len(self._crossings)
        self._at = max(self._at, time)

    def _settle(self, time: float) -> None:
        # Stops at the last finish, not at `time`: the flow that finished may go on from there.
        self._finish_until(max(time, self._clock.now()))
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if self._crossings:
            finish = self._next_finish()
            self._timer = self._clock.call_at(finish, self._settle, finish)


class Link:
    def __init__(self, name: str, kind: str, settings: LinkSettings, clock: Clock, rng: random.Random) -> None:
        self.name = name
        self.kind = kind
        self.sent = 0  # bytes
        self.slowdown = 1.0
        self.cut = False
        self._clock = clock
        self._rng = rng
        self._shared: SharedRate | None = None
        self._private: weakref.WeakKeyDictionary[SharedRate, None] = weakref.WeakKeyDictionary()
        self.configure(settings)

    def configure(self, settings: LinkSettings) -> None:
        """Flows that are crossing take the new rate at once, unless the link had no rate when they began."""
        self.settings = settings
        self.has_delay = bool(settings.delay or settings.jitter)
        # An access link stands for many: each response has one to itself.
        if settings.rate and self.kind != "access" and self._shared is None:
            self._shared = SharedRate(self._clock, settings.rate)
        self._set_rates()

    def delay(self) -> float:
        """Seconds for one crossing, with jitter spread evenly on both sides."""
        delay, jitter = self.settings.delay, self.settings.jitter
        if jitter:
            delay = max(0.0, delay + self._rng.uniform(-jitter, jitter))
        return delay * self.slowdown

    def queue(self) -> SharedRate | None:
        """What a response takes its turn in, if the link has a rate."""
        if self.settings.rate is None:
            return None
        if self._shared:
            return self._shared
        queue = SharedRate(self._clock, self.settings.rate / self.slowdown)
        self._private[queue] = None
        return queue

    def slow_down(self, factor: float) -> None:
        if factor != self.slowdown:
            self.slowdown = factor
            self._set_rates()

    def _set_rates(self) -> None:
        rate = (self.settings.rate or _NO_LIMIT) / self.slowdown
        for queue in [self._shared] if self._shared else list(self._private):
            if queue.rate != rate:
                queue.set_rate(rate)
