"""A tracker's or proxy's way to what passes uncached: it asks the origin each time.

The last copy of each document is kept for when the origin cannot be reached, so that cached titles can still start.
Like the checks of versions, these requests pay no emulated delay or rate, but do not cross a cut link.
"""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import aiohttp

from vodring.live.content.bodies import DOCUMENT_HEADER, HELD_WHOLE, Body, chunks_of, from_bytes, is_one_range
from vodring.live.content.generated import PIECE
from vodring.live.content.sync import REMOTE_PATIENCE
from vodring.live.peers import frames
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.transport import SilentError, UnreachableError

PASS_ROUTE, PASS_HEADER = "/pass", "X-Vodring-Pass"
_HEADERS = ("Content-Length", "Content-Range", "Content-Type", "Content-Encoding", "Cache-Control", "ETag",
            "Last-Modified", "Retry-After", "Location", DOCUMENT_HEADER)  # fmt: skip
_NEVER_STALE = ("no-store", "private", "no-cache", "revalidate")
_KEPT = 2**25  # bytes of copies
_OVERHEAD = 1024  # bytes that a copy is reckoned to take besides its body
_FOLDER_PATIENCE = 5.0  # real seconds


class OriginRelay:
    def __init__(self, host: Host, session: aiohttp.ClientSession, origin_url: str) -> None:
        self._host = host
        self._session = session
        self._url = origin_url + PASS_ROUTE
        self._patience = REMOTE_PATIENCE if host.setup.scenario.catalog.origin else _FOLDER_PATIENCE
        self._copies: dict[tuple[str, str], tuple[int, dict[str, str], bytes]] = {}  # least recently used first
        self._kept = 0

    @asynccontextmanager
    async def open(self, path: str, byte_range: str) -> AsyncIterator[Body]:
        byte_range = byte_range if is_one_range(byte_range) else ""
        try:
            response = await self._ask(path, byte_range)
        except UnreachableError:
            if (copy := self.copy_of(path, byte_range)) is None:
                raise
            yield copy
            return
        async with response:
            headers = {name: response.headers[name] for name in _HEADERS if name in response.headers}
            body = Body(response.status, headers, self._chunks(response))
            self._forget((path, byte_range))
            if DOCUMENT_HEADER in headers and body.status < 300 and 0 < (response.content_length or 0) <= HELD_WHOLE:
                data = b"".join([chunk async for chunk in body.chunks])
                body.chunks = chunks_of(data)
                if not any(word in headers.get("Cache-Control", "").lower() for word in _NEVER_STALE):
                    self._keep((path, byte_range), (body.status, headers.copy(), data))
            yield body

    def copy_of(self, path: str, byte_range: str) -> Body | None:
        """A copy of the whole serves for any range of it."""
        for asked in (byte_range, "", "bytes=0-"):
            if copy := self._copies.get((path, asked)):
                status, headers, data = copy
                if asked == byte_range:
                    return Body(status, headers.copy(), chunks_of(data), stale=True)
                whole = from_bytes(data, byte_range, {k: v for k, v in headers.items() if k != "Content-Range"})
                whole.stale = True
                return whole
        return None

    async def _ask(self, path: str, byte_range: str) -> aiohttp.ClientResponse:
        links = self._host.links
        if links.blocked(links.path(ORIGIN)):
            raise SilentError(ORIGIN)
        try:
            async with asyncio.timeout(self._patience):
                headers = {PASS_HEADER: json.dumps([path, byte_range])}
                response = await self._session.get(self._url, headers=headers, allow_redirects=False)
        except TimeoutError:
            raise SilentError(ORIGIN) from None
        except (aiohttp.ClientError, OSError):
            raise UnreachableError(ORIGIN) from None
        if PASS_HEADER not in response.headers:  # an error of the origin's, or not a vodring origin
            response.close()
            raise frames.read_error(response.headers.get(frames.ERROR_HEADER, f"down {ORIGIN}"))
        return response

    async def _chunks(self, response: aiohttp.ClientResponse) -> AsyncIterator[bytes]:
        while True:
            try:
                async with asyncio.timeout(self._patience):
                    data = await response.content.read(PIECE)
            except (aiohttp.ClientError, OSError):
                raise UnreachableError(ORIGIN) from None
            if not data:
                return
            yield data

    def _keep(self, key: tuple[str, str], copy: tuple[int, dict[str, str], bytes]) -> None:
        self._forget(key)
        self._copies[key] = copy
        self._kept += len(copy[2]) + _OVERHEAD
        while self._kept > _KEPT:
            self._forget(next(iter(self._copies)))

    def _forget(self, key: tuple[str, str]) -> None:
        if copy := self._copies.pop(key, None):
            self._kept -= len(copy[2]) + _OVERHEAD
