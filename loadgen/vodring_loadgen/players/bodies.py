"""Turns the body of an HTTP response into the pieces that a player asked for."""

import asyncio
import re
from collections.abc import Awaitable
from contextlib import suppress

import aiohttp

from vodring.live.content.urls import Location
from vodring.live.peers import frames
from vodring.live.peers.client import read_to_end
from vodring.model.piece import Piece, Span, on_wire
from vodring.model.topology import SOURCES
from vodring.nodes.transport import Sink
from vodring_loadgen.players.errors import CorruptError, CutShortError

_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,20})-([0-9]{1,20})/([0-9]{1,20}|\*)", re.IGNORECASE)
_LONGEST_HOLD = 5.0  # real seconds for which a slow viewer reads nothing; a server would close on a longer pause


class Body:
    """Of one request for [start, end) of a video, which lies in one file.

    A server may send more than that, and with `shrink` it rounds to whole bytes on the wire. The sink gets the span.
    """

    def __init__(self, node: str, location: Location, span: Span, shrink: int, sink: Sink) -> None:
        self.position, self._end = span
        self._node, self._location, self._shrink, self._sink = node, location, shrink, sink
        first, stop = location.in_file(*span, shrink)
        if first == stop and location.size:  # less than a byte on the wire, but only a request can tell its source
            first = min(first, location.size - 1)
            stop = first + 1
        self.range = first, stop  # of the file, on the wire

    async def read_frames(self, response: aiohttp.ClientResponse, sink: Sink) -> None:
        """`sink` leads to this Body."""
        (least, most), shift, shrink = self._location.span, self._location.shift, self._shrink
        first, stop = (offset - shift for offset in self.range)
        start = least if first == on_wire(least, shrink) else first * shrink
        try:
            await frames.read_frames(
                response.content, start, min(most, stop * shrink), shrink, sink, SOURCES.__contains__
            )
        except frames.BadFrameError:
            raise CorruptError(self._node) from None
        await read_to_end(response)

    async def read_plain(self, response: aiohttp.ClientResponse, source: str, sink: Sink) -> None:
        shift, shrink = self._location.shift, self._shrink
        at, promised = self._promised(response)
        if not promised:
            self.put(Piece(self.position, self._end, source, b"", shrink))
        try:
            while at < promised and self.position < self._end:
                if (behind := sink.drain()) is not None:
                    await behind
                if not (data := await response.content.readany()):
                    raise CutShortError(self._node)
                if at + len(data) > promised:
                    raise CorruptError(self._node)
                self.put(Piece((at - shift) * shrink, (at + len(data) - shift) * shrink, source, data, shrink))
                at += len(data)
            if at == promised and await response.content.readany():  # at its end, the connection can be used again
                raise CorruptError(self._node)
        except (aiohttp.ClientError, OSError):
            raise CutShortError(self._node) from None

    def _promised(self, response: aiohttp.ClientResponse) -> Span:
        """The bytes of the file that the head says will follow. They must include the first one asked for."""
        size = self._location.size
        if response.status == 200:
            if response.content_length not in (None, size):
                raise CorruptError(self._node)
            return 0, size
        match = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
        if not match or match[3] not in ("*", str(size)) or not int(match[1]) <= self.range[0] <= int(match[2]) < size:
            raise CorruptError(self._node)
        return int(match[1]), int(match[2]) + 1

    def put(self, piece: Piece) -> None:
        last = on_wire(piece.end, self._shrink) >= on_wire(self._end, self._shrink)
        end = self._end if last else piece.end
        if end > self.position:
            whole = (piece.start, piece.end) == (self.position, end)
            self._sink.put(piece if whole else piece.cut(self.position, end))
            self.position = end

    def drain(self) -> Awaitable[object] | None:
        behind = self._sink.drain()
        return None if behind is None else _briefly(behind)


async def _briefly(behind: Awaitable[object]) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_LONGEST_HOLD):
            await behind
