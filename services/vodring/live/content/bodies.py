"""Responses that pass from the origin to a viewer without entering a cache.

Documents (manifests, keys and initialisation segments) go this way, and so does whatever may not be cached.
"""

import re
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol

from vodring.model.piece import Span

DOCUMENT_HEADER = "X-Vodring-Document"
HELD_WHOLE = 2**24  # bytes; a document up to this size is read to its end before any of it is sent
_ONE_RANGE = re.compile(r"bytes=[ \t]*([0-9]{0,18})-([0-9]{0,18})[ \t]*", re.IGNORECASE)


@dataclass
class Body:
    status: int
    headers: dict[str, str]
    chunks: AsyncIterator[bytes]  # raises a SourceError if the body is cut short
    stale: bool = False  # a kept copy, because the origin cannot be reached


class Passage(Protocol):
    def open(self, path: str, byte_range: str) -> AbstractAsyncContextManager[Body]:
        """`byte_range` is a Range header, or empty. Raises a SourceError if there is no answer to pass on."""


async def chunks_of(data: bytes = b"") -> AsyncIterator[bytes]:
    if data:
        yield data


def empty(status: int, headers: dict[str, str] | None = None) -> Body:
    return Body(status, (headers or {}) | {"Content-Length": "0"}, chunks_of())


def is_one_range(byte_range: str) -> bool:
    return bool((match := _ONE_RANGE.fullmatch(byte_range)) and (match[1] or match[2]))


def select(byte_range: str, size: int) -> tuple[int, dict[str, str], Span]:
    """The status, the headers about length, and the bytes to send. Anything but one range gets the whole."""
    first, last = match.groups() if (match := _ONE_RANGE.fullmatch(byte_range)) else ("", "")
    if not size or not (first or last) or (first and last and int(first) > int(last)):
        return 200, {"Content-Length": str(size)}, (0, size)
    start = int(first) if first else max(0, size - int(last))
    end = min(size, int(last) + 1) if first and last else size
    if start >= end:
        return 416, {"Content-Length": "0", "Content-Range": f"bytes */{size}"}, (0, 0)
    return 206, {"Content-Length": str(end - start), "Content-Range": f"bytes {start}-{end - 1}/{size}"}, (start, end)


def from_bytes(data: bytes, byte_range: str, headers: dict[str, str]) -> Body:
    status, lengths, (start, end) = select(byte_range, len(data))
    return Body(status, headers | lengths, chunks_of(data[start:end]))
