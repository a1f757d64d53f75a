"""A node's background tasks. They end with the node, and the first that fails is put on record."""

import asyncio
import logging
from collections.abc import Coroutine
from typing import Any

from vodring.nodes.counters import Counters


class Tasks:
    def __init__(self, name: str, loop: asyncio.AbstractEventLoop, counters: Counters) -> None:
        self.loop = loop
        self.stopped = False
        self.name = name
        self._counters = counters
        self._running: dict[asyncio.Task[None], None] = {}

    def spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = self.loop.create_task(work)
        self._running[task] = None
        task.add_done_callback(self._on_done)
        if self.stopped:
            task.cancel()
        return task

    def stop(self) -> None:
        self.stopped = True
        for task in list(self._running):
            task.cancel()

    def _on_done(self, task: "asyncio.Task[None]") -> None:
        del self._running[task]
        if not task.cancelled() and (error := task.exception()):
            logging.getLogger("vodring").error("%s: a task failed", self.name, exc_info=error)
            self._counters.error = self._counters.error or f"{self.name}: {error!r}"
