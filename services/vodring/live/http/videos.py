"""GET and HEAD /videos/{id}, the same on every node. This is the edge: wire offsets become real-world ones here."""

import math
import mimetypes
import re
import secrets
import zlib
from email.utils import formatdate
from functools import lru_cache, partial
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

from aiohttp import web

from vodring.live.addresses import Addresses
from vodring.live.content.listing import Listing
from vodring.live.http import ranges
from vodring.live.http.documents import refusal
from vodring.live.http.reply import SERVER, FramedReply, Reply
from vodring.live.http.serving import Responses, Serving
from vodring.live.peers import frames
from vodring.model.catalog import Video
from vodring.model.piece import Span, on_wire
from vodring.model.topology import ORIGIN
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.transport import (
    PLACEMENT,
    RETRY_AFTER,
    Ask,
    BusyError,
    RedirectError,
    SilentError,
    SourceError,
    StaleError,
    UnreachableError,
)

SESSION_HEADER = "X-Playback-Session-Id"
ACCOUNT_HEADER = "X-Vodring-Account"
LEAD_HEADER = "X-Vodring-Buffered"
SOURCE_HEADER = "X-Vodring-Source"
OPENS_HEADER = "X-Vodring-Opens"
OWN_LINK_HEADER = "X-Vodring-Own-Link"

# Python's table follows the machine's, which may lack these or take .ts for a translation file.
_TYPES = {
    "mp4": "video/mp4", "m4v": "video/mp4", "m4a": "audio/mp4", "m4s": "video/iso.segment", "webm": "video/webm",
    "mkv": "video/x-matroska", "mov": "video/quicktime", "ts": "video/mp2t", "m3u8": "application/vnd.apple.mpegurl",
    "mpd": "application/dash+xml", "vtt": "text/vtt", "ogv": "video/ogg", "avi": "video/x-msvideo",
    "flv": "video/x-flv", "m2ts": "video/mp2t", "aac": "audio/aac", "opus": "audio/ogg", "srt": "application/x-subrip",
}  # fmt: skip
_ACCOUNT = re.compile(rf"(?!{PLACEMENT}$)[\w.-]{{1,64}}", re.ASCII)


class Representation(NamedTuple):
    size: int  # on the wire
    etag: str
    modified: int | None
    content_type: str
    validators: dict[str, str]
    headers: str  # the validators again, as lines


@lru_cache(maxsize=4096)
def represent(video: Video, shrink: int) -> Representation:
    size = on_wire(video.size, shrink)
    if video.version:
        etag, modified = f'"{video.version}"', int(video.modified)
        suffix = PurePosixPath(video.id).suffix.lower()
        content_type = _TYPES.get(suffix[1:]) or mimetypes.guess_type(f"file{suffix}")[0]
        # A page among the files must not act as this node's own.
        extra = {"Last-Modified": formatdate(modified, usegmt=True), "X-Content-Type-Options": "nosniff"}
        if content_type and ("html" in content_type or "xml" in content_type):
            extra["Content-Security-Policy"] = "sandbox"
    else:
        etag, modified, content_type = f'"{zlib.crc32(video.id.encode()):x}-{size:x}"', None, None
        extra = {"Cache-Control": "max-age=31536000"}
    validators = {"ETag": etag, "Accept-Ranges": "bytes", **extra}
    lines = "".join(f"{name}: {value}\r\n" for name, value in validators.items())
    return Representation(size, etag, modified, content_type or "application/octet-stream", validators, lines)


class VideoRoute:
    def __init__(self, responses: Responses, listing: Listing | None, addresses: Addresses) -> None:
        self._responses = responses
        self._listing = listing
        self._addresses = addresses
        self._host = host = responses.host
        self._scenario = host.setup.scenario
        self._shrink = self._scenario.live.shrink
        self._proxies = frozenset(host.setup.topology.proxies)
        self._path = host.links.viewer_path("") if host.role == "proxy" else ()

    async def handle(self, request: web.BaseRequest, video_id: str) -> web.StreamResponse:
        listing = self._listing
        try:
            if self._host.links.troubled:
                await self._host.links.passable(self._path)
            video = await listing.current(video_id) if listing else self._host.catalog.get(video_id)
            try:
                return await self._serve(request, video) if video else refusal(404, "no such video")
            except StaleError:
                video = await listing.check(video_id) if listing else None
                return await self._serve(request, video) if video else refusal(404, "no such video")
        except SourceError as error:
            return self._refuse(error, video_id)

    async def _serve(self, request: web.BaseRequest, video: Video) -> web.StreamResponse:
        """Raises a SourceError only while nothing has been sent."""
        headers, about = request.headers, represent(video, self._shrink)
        if status := ranges.precondition_status(headers, about.etag, about.modified):
            if status == 412:
                return refusal(412, "the video is not the version named", {"ETag": about.etag})
            cache_status = f"{self._host.name}; {self._cache_status(video, 0, video.size)}"
            return web.Response(status=304, headers=about.validators | {"Server": SERVER, "Cache-Status": cache_status})
        spans = None
        if (
            "Range" in headers
            and request.method == "GET"
            and ranges.range_applies(headers.get("If-Range"), about.etag, about.modified)
        ):
            try:
                spans = ranges.parse_ranges(headers["Range"], about.size, self._scenario.limits.ranges)
                problem = f"no such bytes; the video has {about.size}"
            except ranges.TooManyRangesError as error:
                spans, problem = [], str(error)
            if spans == []:
                return refusal(416, problem, {"Content-Range": f"bytes */{about.size}"})
        if spans and len(spans) > 1:
            return await self._serve_several(request, video, about, spans)

        start, end = spans[0] if spans else (0, about.size)
        ask = self._ask(request, video, start, end, ranged=spans is not None)
        framed = frames.FRAMES_HEADER in headers and request.method == "GET" and request.version >= (1, 1)
        lines = (
            f"HTTP/1.1 206 Partial Content\r\nContent-Range: bytes {start}-{end - 1}/{about.size}\r\n"
            if spans
            else "HTTP/1.1 200 OK\r\n"
        ) + f"Content-Type: {about.content_type}\r\n{about.headers}"
        lines += FramedReply.HEADERS if framed else f"Content-Length: {end - start}\r\n"
        head = partial(self._head, lines, self._cache_status(video, ask.start, ask.end))
        if request.method == "HEAD" or start == end:
            return await self._send_head(
                (FramedReply if framed else Reply)(request, lambda _: head(self._source(video)))
            )
        return await self._send((FramedReply if framed else Reply)(request, head), [(b"", ask)], b"")

    async def _send_head(self, reply: Reply) -> web.StreamResponse:
        if self._host.node is None:
            raise UnreachableError(self._host.name)
        if (behind := reply.drain()) is not None:  # heads alone would pile up for a client that reads none
            await behind
        return reply.finish()

    async def _serve_several(
        self, request: web.BaseRequest, video: Video, about: Representation, spans: list[Span]
    ) -> web.StreamResponse:
        boundary = secrets.token_hex(16)
        part = (
            f"\r\n--{boundary}\r\nContent-Type: {about.content_type}\r\nContent-Range: bytes %d-%d/{about.size}\r\n\r\n"
        )
        parts = [((part % (a, b - 1)).encode(), self._ask(request, video, a, b, ranged=True)) for a, b in spans]
        tail = f"\r\n--{boundary}--\r\n".encode()
        length = sum(len(head) for head, _ in parts) + sum(b - a for a, b in spans) + len(tail)
        lines = (
            f"HTTP/1.1 206 Partial Content\r\nContent-Type: multipart/byteranges; boundary={boundary}\r\n"
            f"Content-Length: {length}\r\n{about.headers}"
        )
        statuses = {self._cache_status(video, ask.start, ask.end) for _, ask in parts}
        status = statuses.pop() if len(statuses) == 1 else "fwd=partial"
        return await self._send(Reply(request, partial(self._head, lines, status)), parts, tail)

    async def _send(self, reply: Reply, parts: list[tuple[bytes, Ask]], tail: bytes) -> web.StreamResponse:
        try:
            with Serving(self._responses, reply, self._host.links.viewer_path(parts[0][1].via)) as node:
                for reply.before_next, ask in parts:
                    await node.serve_viewer(ask, reply)
        except SourceError as error:
            if not reply.begun:
                raise
            if isinstance(error, StaleError) and self._listing:
                await self._listing.recheck(parts[0][1].video.id)
            return reply.fail(error)
        return reply.finish(tail)

    def _ask(self, request: web.BaseRequest, video: Video, start: int, end: int, ranged: bool) -> Ask:
        headers, shrink = request.headers, self._shrink
        ask = Ask(
            video, start * shrink, min(end * shrink, video.size), headers.get(SESSION_HEADER, "")[:128], ranged=ranged
        )
        if not ask.viewer:
            ask.viewer, ask.identified = f"{request.remote} {headers.get('User-Agent', '')[:128]}", False
        if ACCOUNT_HEADER in headers and _ACCOUNT.fullmatch(headers[ACCOUNT_HEADER]):
            ask.account = headers[ACCOUNT_HEADER]
        if LEAD_HEADER in headers and (lead := headers[LEAD_HEADER]).isascii() and lead.isdigit() and len(lead) < 12:
            ask.lead = int(lead) / 1000
        if OPENS_HEADER in headers:
            ask.opens = headers[OPENS_HEADER] == "1"
        ask.own_link = OWN_LINK_HEADER in headers
        if "?" in request.raw_path and request.query.get("via") in self._proxies:
            ask.via = request.query["via"]
        return ask

    def _cache_status(self, video: Video, start: int, end: int) -> str:
        """RFC 9211: a hit is a request that needs nothing from elsewhere."""
        node = self._host.node
        if not isinstance(node, CacheNode):
            return "detail=origin"
        return {"hit": "hit", "partial": "fwd=partial", "miss": "fwd=uri-miss"}[node.cache_state(video, start, end)]

    def _source(self, video: Video) -> str:
        """Of the first byte, if that is known without fetching it."""
        if self._host.role == "origin":
            return ORIGIN
        if self._cache_status(video, 0, 1) != "hit":
            return ""
        return "local" if self._host.role == "proxy" else "tracker"

    def _head(self, lines: str, cache_status: str, source: str) -> str:
        named = f"{SOURCE_HEADER}: {source}\r\n" if source else ""
        return f"{lines}Cache-Status: {self._host.name}; {cache_status}\r\n{named}"

    def _refuse(self, error: SourceError, video_id: str) -> web.Response:
        headers = {frames.ERROR_HEADER: frames.write_error(error)}
        if isinstance(error, RedirectError):
            location = f"{self._addresses[error.node].url}/videos/{quote(video_id)}?via={self._host.name}"
            return refusal(307, f"ask {error.node}", headers | {"Location": location})
        if isinstance(error, BusyError):
            retry = math.ceil(RETRY_AFTER / self._scenario.live.speedup)
            return refusal(503, f"{error.node} has no room for another stream", headers | {"Retry-After": str(retry)})
        if isinstance(error, SilentError):
            return refusal(504, f"{error.node} does not answer", headers)
        return refusal(
            502,
            "the file keeps changing" if isinstance(error, StaleError) else f"{error.node} cannot be reached",
            headers,
        )
