"""One listening port, with its limits on connections, header size and idle time."""

import asyncio
import logging
import socket
import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, cast

from aiohttp import web
from aiohttp.http import HttpRequestParser, RawRequestMessage
from aiohttp.streams import EMPTY_PAYLOAD

from vodring.live.http.reply import SERVER
from vodring.scenario.model import Limits

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]
HitHandler = Callable[[RawRequestMessage, str], Sequence[bytes | memoryview] | None]
"""Gives the whole response to a request from this address, if it can at once."""

_MOST_HEADERS = 64
_LOOKS = 4  # at each reader, in one idle time
_PEER_HEADER = 2**15  # bytes; a fetch names a file of the longest path, escaped, in one header
# Bytes that the kernel may hold unsent. Left alone it takes megabytes for each reader who has stopped, all of them
# fetched for nothing, and many such readers starve the machine's other sockets. A block still goes in one write.
_UNSENT_TO_VIEWER, _UNSENT_TO_PEER = 2**20 + 2**16, 2**17
_SMALL_RESPONSE = 2**17  # bytes
_FULL = b"too many connections (limits.connections)\n"
_REFUSAL = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s"


class _Refusal(asyncio.Protocol):
    """Reads what comes for a moment: closing with a request unread would reset the connection and lose the answer."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        stream = cast(asyncio.Transport, transport)
        stream.write(_REFUSAL % (len(_FULL), _FULL))
        stream.write_eof()
        asyncio.get_running_loop().call_later(0.25, stream.close)


def _in_kernel(stream: asyncio.Transport) -> int:
    """Bytes that the peer has not taken. The kernel holds megabytes, so a slow reader shows here long before."""
    with suppress(ImportError, OSError, ValueError):
        import fcntl
        import termios

        count = fcntl.ioctl(stream.get_extra_info("socket").fileno(), termios.TIOCOUTQ, bytes(4))
        return int.from_bytes(count, sys.byteorder)
    return 0


class _Connection(web.RequestHandler):
    """aiohttp closes a connection that brings no whole request in the idle time; this, one that takes no bytes."""

    __slots__ = ("_backlog", "_listener", "_still", "stream")

    def __init__(self, listener: "Listener", **options: Any) -> None:
        super().__init__(listener.server, **options)
        self._listener = listener
        self._backlog = (0, 0)  # bytes waiting here and in the kernel, at the last look
        self._still = 0  # looks since the reader last took any

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.stream = cast(asyncio.Transport, transport)
        self._listener.connections.add(self)
        super().connection_made(transport)

    def connection_lost(self, exc: BaseException | None) -> None:
        self._listener.connections.discard(self)
        self._listener.count -= 1
        super().connection_lost(exc)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._backlog = (0, 0)

    def drop_if_stalled(self) -> None:
        waiting = self.stream.get_write_buffer_size()
        before, self._backlog = self._backlog, (waiting, waiting and _in_kernel(self.stream))
        self._still = self._still + 1 if waiting and self._backlog == before else 0
        if self._still >= _LOOKS:
            self.stream.abort()

    def handle_error(
        self, request: web.BaseRequest, status: int = 500, exc: BaseException | None = None, message: str | None = None
    ) -> web.StreamResponse:
        if isinstance(exc, ConnectionError):
            raise exc  # the client has gone, which aiohttp takes quietly from here
        if status != 400:
            return super().handle_error(request, status, exc, message)
        # A malformed request is the client's affair, and no reason to fill the log.
        limit = self._listener.header
        too_long = "Got more than" in (message or "") or "Too many headers" in (message or "")
        text = (
            f"a request may have {_MOST_HEADERS} headers of {limit} bytes (limits.header)"
            if too_long
            else "bad request"
        )
        response = web.Response(status=431 if too_long else 400, text=text + "\n", headers={"Server": SERVER})
        response.force_close()
        return response


class _HitConnection(_Connection):
    """Offers a request to the listener's `hits` before aiohttp's handler is woken, if no other is being answered."""

    __slots__ = ("_remote",)

    @staticmethod
    def is_possible() -> bool:
        """It uses parts of aiohttp that are not public. If a later version lacks them, hits are only slower."""
        names = ("_waiter", "_messages", "_parser", "_next_keepalive_close_time")
        return all(hasattr(web.RequestHandler, name) for name in names) and hasattr(
            HttpRequestParser, "message_consumed"
        )

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        # uvloop holds back a write below this mark until it has read every connection that is ready. Answering them
        # all first keeps Python's code in the processor's cache, which the kernel's copying would push out.
        self.stream.set_write_buffer_limits(_SMALL_RESPONSE, 2**14)
        self._remote = str((transport.get_extra_info("peername") or ("",))[0])

    def data_received(self, data: bytes) -> None:
        waiter, messages = self._waiter, self._messages
        if waiter is None or waiter.done() or self.stream.get_write_buffer_size():
            return super().data_received(data)
        self._waiter = None
        try:
            super().data_received(data)
            if len(messages) == 1 and self._answered(*messages[0]):
                messages.clear()
        finally:
            self._waiter = waiter
            if messages and not waiter.done():
                waiter.set_result(None)
        return None

    def _answered(self, message: object, body: object) -> bool:
        hits, parser = self._listener.hits, self._parser
        if not (hits and parser and isinstance(message, RawRequestMessage)) or body is not EMPTY_PAYLOAD:
            return False
        if message.upgrade or not (parts := hits(message, self._remote)):
            return False
        parser.message_consumed()
        self._next_keepalive_close_time = self._loop.time() + self.keepalive_timeout
        self.stream.writelines(parts)
        return True


class Listener:
    def __init__(self, handler: Handler, limits: Limits, public: bool, hits: HitHandler | None = None) -> None:
        self.hits = hits if _HitConnection.is_possible() else None
        self.limits = limits
        self.count = 0
        self.connections: set[_Connection] = set()
        self.header = limits.header if public else max(limits.header, _PEER_HEADER)
        self.server = web.Server(handler, handler_cancellation=True)
        self._most = limits.connections * (1 if public else 4)
        self._public = public
        self._accepting: asyncio.Server | None = None
        self._next_look: asyncio.TimerHandle | None = None

    async def start(self, listening: socket.socket) -> None:
        with suppress(AttributeError, OSError):  # connections inherit it, where the system has it
            unsent = _UNSENT_TO_VIEWER if self._public else _UNSENT_TO_PEER
            listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, unsent)
        self._accepting = await asyncio.get_running_loop().create_server(self._accept, sock=listening, backlog=4096)
        # A node may rightly leave a transfer unread for long: it asks for the end of a video at its start.
        if self._public:
            self._look_at_readers()

    def _look_at_readers(self) -> None:
        self._next_look = asyncio.get_running_loop().call_later(self.limits.idle / _LOOKS, self._look_at_readers)
        for connection in list(self.connections):
            connection.drop_if_stalled()

    def _accept(self) -> asyncio.Protocol:
        if self.count >= self._most:
            return _Refusal()
        self.count += 1
        return (_HitConnection if self.hits else _Connection)(
            self,
            loop=asyncio.get_running_loop(),
            access_log=None,
            logger=logging.getLogger("vodring"),
            keepalive_timeout=self.limits.idle,
            max_line_size=self.header,
            max_field_size=self.header,
            max_headers=_MOST_HEADERS,
            lingering_time=1.0,
            auto_decompress=False,
        )

    def close(self) -> None:
        if self._accepting:
            self._accepting.close()
        if self._next_look:
            self._next_look.cancel()
        for connection in list(self.connections):
            connection.stream.abort()
