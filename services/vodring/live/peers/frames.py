"""The body that nodes, and the load generator, ask for with `X-Vodring-Frames: 1`.

It is the same bytes in frames, each naming who held them, because a response can change source at any byte and a
header cannot say so. An empty frame is a sign of life; one whose label starts with "!" is an error.
"""

import struct
from collections.abc import Callable
from typing import Protocol

from vodring.model.piece import Piece, on_wire
from vodring.nodes import transport
from vodring.nodes.transport import Sink, SourceError

FRAMES_HEADER = "X-Vodring-Frames"
ERROR_HEADER = "X-Vodring-Error"
LONGEST = 2**18  # bytes on the wire in one frame

_HEAD = struct.Struct("!31pQ")  # the label, and the real-world bytes that follow
SIGN_OF_LIFE = _HEAD.pack(b"", 0)

ERRORS: dict[type[SourceError], tuple[str, int]] = {
    transport.UnreachableError: ("down", 502),
    transport.SilentError: ("silent", 504),
    transport.BusyError: ("busy", 503),
    transport.NotHeldError: ("not-held", 404),
    transport.StaleError: ("stale", 502),
    transport.RedirectError: ("redirect", 307),
}
_BY_NAME = {name: kind for kind, (name, _) in ERRORS.items()}


class Body(Protocol):
    async def readexactly(self, size: int, /) -> bytes | memoryview: ...


class BadFrameError(Exception):
    pass


def write_error(error: SourceError) -> str:
    return f"{ERRORS[type(error)][0]} {error.node}"


def read_error(text: str) -> SourceError:
    name, _, node = text.partition(" ")
    return _BY_NAME.get(name, transport.UnreachableError)(node)


def head_of(piece: Piece) -> bytes:
    return _HEAD.pack(piece.holder.encode(), piece.end - piece.start)


def error_frame(error: SourceError) -> bytes:
    return _HEAD.pack(b"!" + write_error(error).encode(), 0)


async def read_frames(body: Body, start: int, end: int, shrink: int, sink: Sink, known: Callable[[str], bool]) -> None:
    """Puts [start, end) into `sink`. Raises the error that a frame carries, or whatever `body` does."""
    while start < end:
        if (behind := sink.drain()) is not None:
            await behind
        raw_label, length = _HEAD.unpack(await body.readexactly(_HEAD.size))
        label = raw_label.decode(errors="replace")
        if label.startswith("!"):
            raise read_error(label[1:])
        if label or length:
            size = on_wire(start + length, shrink) - on_wire(start, shrink)
            if not 0 < length <= end - start or size > LONGEST or not known(label):
                raise BadFrameError(label)
            sink.put(Piece(start, start + length, label, await body.readexactly(size), shrink))
            start += length
