"""Time as the nodes see it: the scenario's seconds, from an arbitrary zero. Any speed-up lives in here."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol


class Timer(Protocol):
    def cancel(self) -> None: ...


class Clock(ABC):
    slack: float
    """How late a timer may fire, in seconds, and still have its lateness made up."""

    horizon: float
    """The longest that a flow should go without moving bytes, in seconds."""

    loop: asyncio.AbstractEventLoop

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def call_at(self, when: float, callback: Callable[..., object], *args: Any) -> Timer: ...

    async def sleep_until(self, when: float) -> None:
        """Deadlines are absolute, so that timer error does not add up."""
        if when > self.now():
            alarm = self.loop.create_future()
            timer = self.call_at(when, wake, alarm)
            try:
                await alarm
            finally:
                timer.cancel()

    async def sleep(self, seconds: float) -> None:
        await self.sleep_until(self.now() + seconds)


def wake(waiter: "asyncio.Future[None] | None") -> None:
    if waiter is not None and not waiter.done():
        waiter.set_result(None)
