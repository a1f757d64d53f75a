"""Sends what passes uncached: manifests, keys, initialisation segments, and what the origin forbids caches to keep.

None of it is a view, and none is redirected. Documents count in no figure; the rest counts as bytes from the origin.
"""

import json
from contextlib import AbstractAsyncContextManager, suppress

from aiohttp import web

from vodring.live.content.bodies import DOCUMENT_HEADER, Body, Passage
from vodring.live.content.relay import PASS_HEADER, OriginRelay
from vodring.live.dates import read_time
from vodring.live.http import ranges
from vodring.live.http.asks import account_of
from vodring.live.http.documents import refusal
from vodring.live.http.reply import SERVER
from vodring.live.http.representation import guards, type_of
from vodring.live.peers import frames
from vodring.model.piece import Span
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.transport import SourceError, StaleError, UnreachableError

SOURCE_HEADER = "X-Vodring-Source"


def wanted_range(request: web.BaseRequest) -> str:
    """With If-Range the whole is sent, which is always a right answer."""
    return request.headers.get("Range", "") if request.method == "GET" and "If-Range" not in request.headers else ""


class PassRoute:
    def __init__(self, host: Host, passage: Passage | None) -> None:
        self._host = host
        self._passage = passage

    def _open(self, path: str, byte_range: str) -> AbstractAsyncContextManager[Body]:
        if self._host.node is None or self._passage is None:
            raise UnreachableError(self._host.name)
        return self._passage.open(path, byte_range)

    async def handle(self, request: web.BaseRequest, path: str, extra: dict[str, str]) -> web.StreamResponse:
        """Raises a SourceError only while nothing has been sent."""
        async with self._open(path, wanted_range(request)) as body:
            return await self.send(request, path, body, extra)

    def has_copy(self, path: str, request: web.BaseRequest) -> bool:
        """Whether it could be answered without the origin."""
        return isinstance(self._passage, OriginRelay) and self._passage.copy_of(path, wanted_range(request)) is not None

    async def send(self, request: web.BaseRequest, path: str, body: Body, extra: dict[str, str]) -> web.StreamResponse:
        host, headers = self._host, body.headers
        if host.node is None:
            raise UnreachableError(host.name)
        if body.status >= 400:
            kept = {name: value for name, value in headers.items() if name in ("Content-Range", "Retry-After")}
            text = {404: "no such video", 416: "no such bytes"}.get(body.status, f"the origin answers {body.status}")
            return refusal(body.status, text, kept)
        document = headers.pop(DOCUMENT_HEADER, None)
        state = "detail=origin" if host.role == "origin" else "hit; detail=stale" if body.stale else "fwd=bypass"
        # Object stores often give manifests a type that players refuse.
        content_type = type_of(path) if document else headers.get("Content-Type") or type_of(path)
        headers |= {"Content-Type": content_type, "Cache-Status": f"{host.name}; {state}", "Server": SERVER}
        if not any(word in headers.get("Cache-Control", "").lower() for word in ("no-store", "private")):
            headers["Cache-Control"] = "no-cache"
        modified = read_time(headers.get("Last-Modified"))
        # A date cannot tell two versions of one second apart, so it never makes a playlist pass for unchanged.
        dated = int(modified) if modified and not document else None
        if status := ranges.precondition_status(request.headers, headers.get("ETag", ""), dated):
            kept = {name: value for name, value in headers.items() if not name.startswith("Content-")}
            return web.Response(status=status, headers=kept)
        headers |= guards(content_type) | extra | {"Accept-Ranges": "bytes"}
        if not document:
            headers[SOURCE_HEADER] = ORIGIN
            host.counters.requests += request.method == "GET"
        return await self._write(request, body, counted=not document, to_viewer=True)

    async def gap(self, path: str, etag: str, span: Span) -> bytes:
        """Bytes of a file of segments that belong to no rendition."""
        async with self._open(path, f"bytes={span[0]}-{span[1] - 1}") as body:
            if body.status != 206 or body.headers.get("ETag") != etag:
                raise StaleError(ORIGIN)
            data = b"".join([chunk async for chunk in body.chunks])
        if len(data) != span[1] - span[0]:
            raise UnreachableError(ORIGIN)
        return data

    async def answer_node(self, request: web.BaseRequest) -> web.StreamResponse:
        """The origin's private route, which the other nodes' relays ask."""
        match _question(request):
            case [str(path), str(byte_range)] if request.method == "GET":
                pass
            case _:
                return refusal(400, f"malformed: {PASS_HEADER} is a path and a range")
        await self._host.links.passable(())
        try:
            async with self._open(path, byte_range) as body:
                body.headers |= {PASS_HEADER: "1", "Server": SERVER}
                return await self._write(request, body, DOCUMENT_HEADER not in body.headers, to_viewer=False)
        except SourceError as error:
            return refusal(502, "", {frames.ERROR_HEADER: frames.write_error(error)})

    async def _write(self, request: web.BaseRequest, body: Body, counted: bool, to_viewer: bool) -> web.StreamResponse:
        host, response = self._host, web.StreamResponse(status=body.status, headers=body.headers)
        chunks = aiter(body.chunks)
        chunk = await anext(chunks, b"") if request.method == "GET" else b""
        await response.prepare(request)
        try:
            while chunk:
                if counted and host.role == "origin":
                    host.counters.book(account_of(request), len(chunk))
                if counted and to_viewer:
                    host.counters.served[ORIGIN] += len(chunk)
                await response.write(chunk)
                chunk = await anext(chunks, b"")
        except SourceError:
            if request.transport:  # short of its length, or of its last chunk
                request.transport.close()
            raise ConnectionResetError from None
        return response


def _question(request: web.BaseRequest) -> object:
    with suppress(ValueError, RecursionError):
        return json.loads(request.headers.get(PASS_HEADER, ""))
    return None
