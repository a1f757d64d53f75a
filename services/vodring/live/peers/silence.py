"""Gives up on a request whose server has gone silent, and turns every failure of HTTP into a SourceError.

aiohttp's own read timeout can be left running on a pooled connection, and then fails the next request at once.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Self

import aiohttp

from vodring.live.peers.connections import Connection
from vodring.model.piece import Piece
from vodring.nodes.transport import SilentError, Sink, UnreachableError

# The silence is counted in looks, not seconds, so a pause of this process is never blamed on the server.
_LOOKS = 8
_MOST_QUEUED = 4  # times the limit that a request may wait for its head at a server that is answering others


class Silence:
    """Set `response` or `connection` once the head has come.

    It is also a Sink round the reader's, whose delay is no silence.
    """

    __slots__ = (
        "_elsewhere", "_held", "_interval", "_looks", "_node", "_quiet", "_seen", "_sink", "_timeout", "_timer",
        "connection", "response",
    )  # fmt: skip

    def __init__(self, node: str, seconds: float, sink: Sink | None = None, elsewhere: Callable[[], int] = int) -> None:
        """`elsewhere` counts the node's answers to other requests."""
        self.response: aiohttp.ClientResponse | None = None
        self.connection: Connection | None = None
        self._node = node
        self._interval = seconds / _LOOKS
        self._sink = sink
        self._elsewhere = elsewhere
        self._held = False
        self._looks = self._quiet = 0
        self._seen = -elsewhere()

    async def __aenter__(self) -> Self:
        self._timeout = await asyncio.timeout(None).__aenter__()
        self._timer = asyncio.get_running_loop().call_later(self._interval, self._look)
        return self

    async def __aexit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        self._timer.cancel()
        try:
            await self._timeout.__aexit__(kind, error, None)
        except TimeoutError:
            raise SilentError(self._node) from None
        if isinstance(error, aiohttp.ClientError | asyncio.IncompleteReadError | OSError):
            raise UnreachableError(self._node) from None

    def put(self, piece: Piece) -> None:
        if self._sink is not None:
            self._sink.put(piece)

    def drain(self) -> Awaitable[object] | None:
        behind = self._sink.drain() if self._sink is not None else None
        return None if behind is None else self._hold(behind)

    async def _hold(self, behind: Awaitable[object]) -> None:
        self._held = True
        await behind
        self._held = False

    def _look(self) -> None:
        self._looks += 1
        if self.response is not None:
            seen = self.response.content.total_bytes + 1
        elif self.connection is not None:
            seen = self.connection.received + 1
        else:
            seen = -self._elsewhere() if self._looks < _LOOKS * (_MOST_QUEUED - 1) else self._seen
        self._quiet = 0 if self._held or seen != self._seen else self._quiet + 1
        self._seen = seen
        if self._quiet >= _LOOKS:
            self._timeout.reschedule(0)
        else:
            self._timer = asyncio.get_running_loop().call_later(self._interval, self._look)
