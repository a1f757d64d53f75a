"""Passes a response of the user's origin on, uncached."""

import zlib
from collections.abc import AsyncIterator, Mapping

import aiohttp

from vodring.live.content.bodies import Body, empty, select
from vodring.live.content.generated import PIECE
from vodring.live.content.remote.heads import Head
from vodring.live.content.remote.upstream import Upstream

# No others, so that cookies and whatever echoes our own headers stay behind.
_PASSED = ("Content-Type", "Content-Encoding", "Cache-Control", "Last-Modified", "Retry-After")


def passed_headers(response: aiohttp.ClientResponse) -> dict[str, str]:
    values = {name: ", ".join(response.headers.getall(name, ())) for name in _PASSED}
    return {name: value for name, value in values.items() if value and value.isascii() and value.isprintable()}


def refusal(status: int, headers: Mapping[str, str]) -> str:
    """Why a manifest cannot be read."""
    if "Location" in headers:
        return f"the origin redirects it to {headers['Location']}, in another folder; name that file itself"
    return f"the origin answers {status}"


def streamed(upstream: Upstream, response: aiohttp.ClientResponse, head: Head, byte_range: str) -> Body:
    """An error keeps its status but not its body, which may quote the request."""
    status, headers = response.status, passed_headers(response)
    if status >= 500:
        raise upstream.failure(f"it answers {status}")
    if status not in (200, 206):
        kept = {"Content-Range": f"bytes */{head.size}"} if status == 416 and head.size is not None else {}
        return empty(status, kept | {name: value for name, value in headers.items() if name == "Retry-After"})
    if head.size is None or head.end is None:
        if status == 206:
            raise upstream.failure("it answers a range without saying which")
        return Body(200, headers, chunks(upstream, response, 0, None))
    asked = byte_range if status == 200 else f"bytes={head.start}-{head.end - 1}"
    status, lengths, (start, end) = select(asked, head.size)
    return Body(status, headers | lengths, chunks(upstream, response, start - head.start, end - start))


async def chunks(
    upstream: Upstream, response: aiohttp.ClientResponse, skip: int, length: int | None
) -> AsyncIterator[bytes]:
    """`length` bytes after the first `skip`, or all that there are."""
    left = length
    while skip or left is None or left:
        data = await upstream.read(response, min(PIECE, skip or left or PIECE))
        if not data:
            if left is None:
                return
            raise upstream.failure("a body was cut short")
        if skip:
            skip -= len(data)
        else:
            left = None if left is None else left - len(data)
            yield data


async def whole(upstream: Upstream, body: Body, most: int) -> bytes:
    """Up to one byte more than `most`. Object stores often keep manifests compressed, and that is undone."""
    data = bytearray()
    async for chunk in body.chunks:
        data += chunk
        if len(data) > most:
            return bytes(data[: most + 1])
    if body.headers.get("Content-Encoding", "").lower() != "gzip":
        return bytes(data)
    del body.headers["Content-Encoding"]
    unpacker = zlib.decompressobj(wbits=31)
    try:
        unpacked = unpacker.decompress(data, most + 1)
    except zlib.error:
        unpacked = b""
    if len(unpacked) <= most and not unpacker.eof:
        raise upstream.failure("a compressed manifest is broken")
    return unpacked
