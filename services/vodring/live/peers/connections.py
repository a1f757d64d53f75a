"""A small HTTP/1.1 client for the one request that carries video between nodes.

aiohttp's client copies each byte twice and reads ahead of its reader. This one receives each frame straight into the
buffer that is passed on, and reads only when asked, so a relaying node needs about half the time.
"""

import asyncio
import re
import socket
import time
from collections import deque
from urllib.parse import urlsplit

from vodring.live.peers import frames

_LOOK_AHEAD = 1024  # bytes read for a head or a chunk's size, which are copied once more than the rest
_LONGEST_HEAD = 2**14  # bytes
_STATUS = re.compile(rb"HTTP/1\.[01] (\d{3})")
_CHUNK_SIZE = re.compile(rb"([0-9a-fA-F]{1,15})(?:;.*)?")


def keep_buffers_small(connection: socket.socket) -> socket.socket:
    """Left alone, the kernel holds megabytes for each stalled transfer. Only a long real path needs that much."""
    for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        connection.setsockopt(socket.SOL_SOCKET, buffer, frames.LONGEST)
    return connection


class Connection:
    """Every failure is an OSError."""

    __slots__ = ("_ahead", "_chunk_left", "_loop", "_socket", "idle_since", "received")

    def __init__(self, connected: socket.socket) -> None:
        self.received = 0  # bytes, for the latest request
        self.idle_since = 0.0
        self._socket = connected
        self._loop = asyncio.get_running_loop()
        self._ahead = b""  # received and not yet read
        self._chunk_left = 0  # bytes

    def close(self) -> None:
        self._socket.close()

    async def request(self, head: bytes) -> tuple[int, dict[str, str]]:
        """The status, and the headers by their names in lower case."""
        self.received = 0
        await self._loop.sock_sendall(self._socket, head)
        first, *lines = (await self._read_until(b"\r\n\r\n")).split(b"\r\n")
        if not (status := _STATUS.match(first)):
            raise ConnectionError("not HTTP")
        pairs = (line.decode("latin-1").partition(":") for line in lines)
        return int(status[1]), {name.lower(): value.strip() for name, _, value in pairs}

    async def readexactly(self, size: int) -> memoryview:
        """From a body in chunked coding."""
        view, done = memoryview(bytearray(size)), 0
        while done < size:
            if not self._chunk_left and not await self._next_chunk():
                raise ConnectionError("the body ended early")
            count = min(size - done, self._chunk_left)
            if not self._ahead and count < _LOOK_AHEAD:
                await self._read_ahead()
            if self._ahead:
                count = min(count, len(self._ahead))
                view[done : done + count], self._ahead = self._ahead[:count], self._ahead[count:]
            else:
                count = await self._receive_into(view[done : done + count])
            done += count
            self._chunk_left -= count
        return view

    async def finish(self) -> bool:
        """Reads the end of the body. True if the connection can carry another request."""
        if self._chunk_left or await self._next_chunk():
            return False
        return not await self._read_until(b"\r\n") and not self._ahead

    async def _next_chunk(self) -> int:
        line = await self._read_until(b"\r\n") or await self._read_until(b"\r\n")  # a chunk ends with an empty line
        if not (size := _CHUNK_SIZE.fullmatch(line)):
            raise ConnectionError("not a chunk")
        self._chunk_left = int(size[1], 16)
        return self._chunk_left

    async def _read_until(self, mark: bytes) -> bytes:
        while mark not in self._ahead:
            if len(self._ahead) > _LONGEST_HEAD:
                raise ConnectionError("the head is too long")
            await self._read_ahead()
        text, _, self._ahead = self._ahead.partition(mark)
        return text

    async def _read_ahead(self) -> None:
        view = memoryview(bytearray(_LOOK_AHEAD))
        self._ahead += view[: await self._receive_into(view)]

    async def _receive_into(self, view: memoryview) -> int:
        try:
            count = self._socket.recv_into(view)
        except BlockingIOError:
            count = await self._loop.sock_recv_into(self._socket, view)
        if not count:
            raise ConnectionResetError
        self.received += count
        return count


class Pool:
    """The connections to one node. Those that have been idle for `keep` real seconds are closed."""

    def __init__(self, url: str, keep: float, small_buffers: bool) -> None:
        parts = urlsplit(url)
        self.host_header, self.prefix = parts.netloc, parts.path
        self._address = (parts.hostname or "", parts.port or 80)
        self._keep = keep
        self._small_buffers = small_buffers
        self._idle: deque[Connection] = deque()  # the longest idle first
        self._timer: asyncio.TimerHandle | None = None

    def take(self) -> Connection | None:
        return self._idle.pop() if self._idle else None

    def give_back(self, connection: Connection) -> None:
        connection.idle_since = time.monotonic()
        self._idle.append(connection)
        self._timer = self._timer or asyncio.get_running_loop().call_later(self._keep, self._expire)

    async def connect(self) -> Connection:
        loop, error = asyncio.get_running_loop(), OSError("no address")
        try:
            found = socket.getaddrinfo(*self._address, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
        except socket.gaierror:
            found = await loop.getaddrinfo(*self._address, type=socket.SOCK_STREAM)
        for family, kind, protocol, _, address in found:
            opened = socket.socket(family, kind, protocol)
            try:
                opened.setblocking(False)
                opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                await loop.sock_connect(keep_buffers_small(opened) if self._small_buffers else opened, address)
            except BaseException as failure:
                opened.close()
                if not isinstance(failure, OSError):
                    raise
                error = failure
            else:
                return Connection(opened)
        raise error

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        while self._idle:
            self._idle.pop().close()

    def _expire(self) -> None:
        oldest = time.monotonic() - self._keep
        while self._idle and self._idle[0].idle_since <= oldest + 0.01:
            self._idle.popleft().close()
        wait = self._idle[0].idle_since - oldest if self._idle else None
        self._timer = None if wait is None else asyncio.get_running_loop().call_later(wait, self._expire)
