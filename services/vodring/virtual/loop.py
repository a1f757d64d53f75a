"""An asyncio loop without I/O, whose clock jumps to the next timer when nothing is ready.

It has only what tasks and futures need. Equal deadlines fire in the order set, so a run repeats exactly.
"""

import asyncio
import gc
import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context
from typing import Any, TypeVar

from vodring.errors import RunError
from vodring.model.clock import Clock, Timer

T = TypeVar("T")


class _Timer:
    __slots__ = ("args", "callback")

    def __init__(self, callback: Callable[..., object], args: tuple[Any, ...]) -> None:
        self.callback: Callable[..., object] | None = callback
        self.args = args

    def cancel(self) -> None:
        self.callback, self.args = None, ()


class _Loop:
    """Stands in for asyncio.AbstractEventLoop, nearly all of which is about I/O. Context variables are not kept."""

    def __init__(self) -> None:
        self.now = 0.0
        self.ready: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self.timers: list[tuple[float, int, _Timer]] = []
        self.failure: BaseException | None = None
        self._turns = itertools.count()
        self._context = Context()
        self._self: Any = self

    def time(self) -> float:
        return self.now

    def call_soon(self, callback: Callable[..., object], *args: Any, context: object = None) -> None:
        self.ready.append((callback, args))

    def call_at(self, when: float, callback: Callable[..., object], *args: Any) -> _Timer:
        timer = _Timer(callback, args)
        heapq.heappush(self.timers, (when, next(self._turns), timer))
        return timer

    def call_later(self, delay: float, callback: Callable[..., object], *args: Any) -> _Timer:
        return self.call_at(self.now + delay, callback, *args)

    def create_future(self) -> "asyncio.Future[Any]":
        return asyncio.Future(loop=self._self)

    def create_task(self, work: Coroutine[Any, Any, T], **_: object) -> "asyncio.Task[T]":
        return asyncio.Task(work, loop=self._self, context=self._context, name="")

    def get_debug(self) -> bool:
        return False

    def is_running(self) -> bool:
        return True

    def is_closed(self) -> bool:
        return False

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        self.failure = self.failure or context.get("exception")


class VirtualClock(Clock):
    slack = 0.0
    horizon = math.inf

    def __init__(self) -> None:
        self._loop = _Loop()
        self.loop = self._loop._self
        self.call_at = self._loop.call_at  # type: ignore[method-assign]  # saves a call on the hottest path
        self.steps = 0  # callbacks run: the cost of a run, whatever the machine

    def now(self) -> float:
        return self._loop.now

    def call_at(self, when: float, callback: Callable[..., object], *args: Any) -> Timer:
        return self._loop.call_at(when, callback, *args)

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Runs until `work` is done, then ends every task that is left. No other loop may be running in this thread."""
        thresholds = gc.get_threshold()
        gc.set_threshold(50_000)  # a run makes many short-lived objects and few cycles; this saves a tenth of its time
        asyncio._set_running_loop(self.loop)
        try:
            main = self._loop.create_task(work)
            try:
                self._spin(main)
            finally:
                self._end_tasks()
        finally:
            asyncio._set_running_loop(None)
            gc.set_threshold(*thresholds)
        if self._loop.failure:
            raise self._loop.failure
        return main.result()

    def _spin(self, main: "asyncio.Task[Any]") -> None:
        loop = self._loop
        timers = loop.timers
        while True:
            if loop.ready:
                self._run_ready()
            if main.done() or loop.failure:
                return
            if not timers:
                raise RunError("the run is stuck: everything is waiting and no timer is set")
            loop.now = max(loop.now, timers[0][0])
            while timers and timers[0][0] <= loop.now:
                timer = heapq.heappop(timers)[2]
                if timer.callback:
                    self.steps += 1
                    timer.callback(*timer.args)

    def _run_ready(self) -> None:
        ready, steps = self._loop.ready, 0
        while ready:
            callback, args = ready.popleft()
            callback(*args)
            steps += 1
        self.steps += steps

    def _end_tasks(self) -> None:
        while tasks := asyncio.all_tasks(self.loop):
            for task in tasks:
                task.cancel()
            self._run_ready()
