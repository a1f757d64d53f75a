"""A whole network in one process. A request is a call; where faults are scheduled, it is a task that they can end."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, TypeVar

from vodring.model.catalog import Video
from vodring.model.clock import Timer
from vodring.model.link import Link
from vodring.model.piece import Piece
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.messages import Answer, Message
from vodring.nodes.node import Node
from vodring.nodes.setup import Setup
from vodring.nodes.transport import Ask, Fetch, SilentError, Sink, UnreachableError
from vodring.virtual.loop import VirtualClock

T = TypeVar("T")


class _Exchange:
    """A request inside a node that may fail. Silence is worked out from the faults, so waiting costs no timers."""

    def __init__(self, host: Host, path: tuple[Link, ...], patience: float, task: "asyncio.Task[Any]") -> None:
        self.timed_out = False
        self._host = host
        self._path = path
        self._patience = patience
        self._task = task
        self._timer: Timer | None = None

    def watch(self) -> None:
        clock = self._host.clock
        if not self._host.links.blocked(self._path):
            self.close()
        elif self._timer is None:
            self._timer = clock.call_at(clock.now() + self._patience, self._time_out)

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _time_out(self) -> None:
        self.timed_out = True
        self._task.cancel()


class VirtualNetwork:
    """The Transport of its own nodes, their Library, and what viewers ask."""

    def __init__(self, setup: Setup, clock: VirtualClock) -> None:
        self.clock = clock
        self._may_fail = bool(setup.scenario.faults)
        self._exchanges: dict[str, dict[_Exchange, None]] = {name: {} for name in setup.topology.nodes}
        self.hosts = {name: Host(name, setup, clock, self, self) for name in setup.topology.nodes}
        for host in self.hosts.values():
            host.on_faults_changed = partial(_watch, self._exchanges[host.name])

    def start(self) -> None:
        for host in self.hosts.values():
            host.start()

    async def read(self, video: Video, start: int, end: int) -> Piece:
        return Piece(start, end, ORIGIN)

    async def ask(self, node: str, request: Ask, sink: Sink, patience: float) -> None:
        host = self.hosts[node]
        if not self._may_fail and host.node:
            return await host.node.serve_viewer(request, sink)
        path = host.links.viewer_path(request.via)
        return await self._exchange(host, path, patience, lambda node: node.serve_viewer(request, sink))

    async def fetch(self, node: str, request: Fetch, sink: Sink, patience: float) -> None:
        host = self.hosts[node]
        if not self._may_fail and host.node:
            return await host.node.serve_peer(request, sink)
        path = host.links.path(request.sender)
        return await self._exchange(host, path, patience, lambda node: node.serve_peer(request, sink))

    async def call(self, node: str, message: Message, patience: float) -> Answer:
        host = self.hosts[node]
        if not self._may_fail and host.node:
            return host.node.hear(message)

        async def hear(node: Node) -> Answer:
            return node.hear(message)

        return await self._exchange(host, host.links.path(message.sender), patience, hear)

    async def _exchange(
        self, host: Host, path: tuple[Link, ...], patience: float, work: Callable[[Node], Coroutine[Any, Any, T]]
    ) -> T:
        node = host.node
        if node is None:
            raise UnreachableError(host.name)

        async def serve() -> T:
            await host.links.passable(path)
            return await work(node)

        task = self.clock.loop.create_task(serve())
        exchange = _Exchange(host, path, patience, task)
        host.serving[task] = self._exchanges[host.name][exchange] = None
        exchange.watch()
        try:
            return await task
        except asyncio.CancelledError:
            caller = asyncio.current_task()
            if caller and caller.cancelling():
                raise
            raise (SilentError if exchange.timed_out else UnreachableError)(host.name) from None
        finally:
            exchange.close()
            del host.serving[task], self._exchanges[host.name][exchange]


def _watch(exchanges: dict[_Exchange, None]) -> None:
    for exchange in exchanges:
        exchange.watch()
