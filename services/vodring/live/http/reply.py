"""A streamed response, written straight to the connection.

Its head waits for the first piece, which names the source and may yet turn out an error. A Sink takes pieces without
awaiting, which aiohttp's StreamResponse cannot.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from email.utils import formatdate
from functools import lru_cache
from typing import Any, cast

from aiohttp import web

from vodring.live.peers import frames
from vodring.model.piece import Piece
from vodring.nodes.transport import SourceError
from vodring.version import __version__

SERVER = f"vodring/{__version__}"
_BEHIND = 2**16  # bytes waiting to be written, above which the next piece waits
_TURN = 2**20  # bytes after which a fast reader lets other connections have a turn


@lru_cache(maxsize=1)
def stamp(second: int) -> str:
    return f"Date: {formatdate(second, usegmt=True)}\r\nServer: {SERVER}\r\n"


LAST_CHUNK = b"0\r\n\r\n"


def chunk(head: bytes, data: bytes | memoryview) -> list[bytes | memoryview]:
    return [b"%x\r\n%s" % (len(head) + len(data), head), data, b"\r\n"]


def frame_sized(piece: Piece) -> Iterator[Piece]:
    longest = frames.LONGEST * piece.shrink
    for start in range(piece.start, piece.end, longest):
        yield piece.cut(start, min(piece.end, start + longest))


class _Written:
    """Tells aiohttp that the response is already out."""

    def __init__(self, keep_alive: bool) -> None:
        self.keep_alive = keep_alive

    async def prepare(self, request: web.BaseRequest) -> None:
        pass

    async def write_eof(self) -> None:
        pass


_KEEP_OPEN, _CLOSE = cast(web.StreamResponse, _Written(True)), cast(web.StreamResponse, _Written(False))


class Reply:
    """`head(source)` gives the status line and the headers that are particular to the response."""

    __slots__ = ("_head", "_request", "_stream", "_unbroken", "before_next", "begun")

    def __init__(self, request: web.BaseRequest, head: Callable[[str], str]) -> None:
        if request.transport is None:
            raise ConnectionResetError
        self.begun = False
        self.before_next = b""  # goes out ahead of the next piece
        self._request = request
        self._stream = request.transport
        self._head = head
        self._unbroken = 0

    def put(self, piece: Piece) -> None:
        parts = [self.before_next, piece.data] if self.before_next else [piece.data]
        self.before_next = b""
        self._write(piece.holder, parts, len(piece.data or b""))

    def drain(self) -> Awaitable[object] | None:
        if self._stream.is_closing():
            raise ConnectionResetError
        if self._unbroken > _TURN:
            self._unbroken = 0
            return self._give_way()
        return self._request.writer.drain() if self._stream.get_write_buffer_size() > _BEHIND else None

    async def _give_way(self) -> None:
        await asyncio.sleep(0)
        await self._request.writer.drain()

    def finish(self, tail: bytes = b"") -> web.StreamResponse:
        if tail or not self.begun:
            self._write("", [tail], 0)
        return _KEEP_OPEN if self._request.keep_alive else _CLOSE

    def fail(self, error: SourceError) -> web.StreamResponse:
        """What was written goes out, and then the connection closes short of its Content-Length."""
        self._stream.close()
        return _CLOSE

    def abort(self) -> None:
        """So that no error page can follow part of a body."""
        self._stream.abort()

    def _write(self, source: str, parts: list[Any], size: int) -> None:
        if not self.begun:
            self.begun = True
            connection = "" if self._request.version[1] else "Connection: keep-alive\r\n"
            if not self._request.keep_alive:
                connection = "Connection: close\r\n"
            parts.insert(0, f"{self._head(source)}{stamp(int(time.time()))}{connection}\r\n".encode())
        self._unbroken += size
        if not self._stream.is_closing():
            self._stream.writelines(parts)


class FramedReply(Reply):
    """Frames, in chunked transfer coding."""

    __slots__ = ("_quiet",)

    HEADERS = f"{frames.FRAMES_HEADER}: 1\r\nTransfer-Encoding: chunked\r\nCache-Control: no-store\r\n"

    def __init__(self, request: web.BaseRequest, head: Callable[[str], str]) -> None:
        super().__init__(request, head)
        self._quiet = False

    def put(self, piece: Piece) -> None:
        for part in frame_sized(piece):
            self._frame(piece.holder, frames.head_of(part), part.data or b"")

    def show_life(self) -> None:
        """Called at a steady beat; writes only after a beat in which nothing else was written."""
        if self._quiet and not self._stream.is_closing() and not self._stream.get_write_buffer_size():
            self._frame("", frames.SIGN_OF_LIFE, b"")
        self._quiet = True

    def finish(self, tail: bytes = b"") -> web.StreamResponse:
        return super().finish(LAST_CHUNK)

    def fail(self, error: SourceError) -> web.StreamResponse:
        self._frame("", frames.error_frame(error), b"")
        return self.finish()

    def _frame(self, source: str, head: bytes, data: bytes | memoryview) -> None:
        self._quiet = False
        self._write(source, chunk(head, data), len(data))
