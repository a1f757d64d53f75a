"""Answers a request for bytes that a node may cache. This is the edge: wire offsets become real-world ones here."""

import secrets
from functools import partial
from typing import NamedTuple

from aiohttp import web

from vodring.live.content.listing import Listing
from vodring.live.content.segment_files import SegmentFile
from vodring.live.http import ranges
from vodring.live.http.asks import Asks
from vodring.live.http.documents import refusal
from vodring.live.http.passing import SOURCE_HEADER, PassRoute
from vodring.live.http.playlists import GeneratedSegment
from vodring.live.http.reply import SERVER, FramedReply, Reply
from vodring.live.http.representation import Representation, as_lines
from vodring.live.http.serving import Responses, Serving
from vodring.live.peers import frames
from vodring.model.catalog import Video
from vodring.model.piece import Span, on_wire
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import Ask, SourceError, StaleError, UnreachableError

_LONGEST_GAPS = 2**22  # bytes of one response that belong to no rendition, and are held until they are sent
_STATUSES = {"hit": "hit", "partial": "fwd=partial", "miss": "fwd=uri-miss"}

Content = Video | GeneratedSegment | SegmentFile
Parts = list[tuple[bytes, Ask]]  # each with the bytes that go before it


class Asked(NamedTuple):
    request: web.BaseRequest
    path: str
    content: Content
    about: Representation
    extra: dict[str, str]  # headers for a streamed response
    opens: bool = True  # False if a client without a session is known to be in the middle of a view


def real_span(content: Video | GeneratedSegment, start: int, end: int, shrink: int) -> tuple[Video, int, int]:
    """The video and the real-world bytes that wire bytes [start, end) of `content` stand for."""
    if isinstance(content, Video):
        return content, start * shrink, min(end * shrink, content.size)
    video, (low, high) = content
    first = on_wire(low, shrink)
    return video, (first + start) * shrink if start else low, min((first + end) * shrink, high)


def first_lines(about: Representation, span: Span | None, extra: dict[str, str], framed: bool) -> str:
    """The head of a response with one range or none, as far as it is known before any byte is fetched."""
    start, end = span or (0, about.size)
    status = f"206 Partial Content\r\nContent-Range: bytes {start}-{end - 1}/{about.size}" if span else "200 OK"
    length = FramedReply.HEADERS if framed else f"Content-Length: {end - start}\r\n"
    more = as_lines(extra) if extra else ""
    return f"HTTP/1.1 {status}\r\nContent-Type: {about.content_type}\r\n{about.headers}{more}{length}"


def whole_head(lines: str, node: str, cache_status: str, source: str) -> str:
    named = f"{SOURCE_HEADER}: {source}\r\n" if source else ""
    return f"{lines}Cache-Status: {node}; {cache_status}\r\n{named}"


class Sender:
    def __init__(self, responses: Responses, listing: Listing | None, passing: PassRoute) -> None:
        self._responses = responses
        self._listing = listing
        self._passing = passing
        self._host = host = responses.host
        self._asks = Asks(host.setup)
        self._shrink = host.setup.scenario.live.shrink
        self._most_ranges = host.setup.scenario.limits.ranges

    def select(self, request: web.BaseRequest, about: Representation) -> list[Span] | web.Response | None:
        """The ranges to send, None for the whole, or a response that needs no bytes."""
        headers = request.headers
        if status := ranges.precondition_status(headers, about.etag, about.modified):
            if status == 412:
                return refusal(412, "the video is not the version named", {"ETag": about.etag})
            return web.Response(status=304, headers=about.validators | {"Server": SERVER})
        if (
            "Range" not in headers
            or request.method != "GET"
            or not ranges.range_applies(headers.get("If-Range"), about.etag, about.modified)
        ):
            return None
        try:
            spans = ranges.parse_ranges(headers["Range"], about.size, self._most_ranges)
        except ranges.TooManyRangesError as error:
            return refusal(416, str(error), {"Content-Range": f"bytes */{about.size}"})
        if spans == []:
            return refusal(
                416, f"no such bytes; the video has {about.size}", {"Content-Range": f"bytes */{about.size}"}
            )
        return spans

    def cache_status(self, asked: Asked) -> str:
        """The header that a whole GET would have."""
        return f"{self._host.name}; {self._status(self._cut(asked, 0, asked.about.size, False))}"

    async def send(self, asked: Asked, spans: list[Span] | None) -> web.StreamResponse:
        """Raises a SourceError only while nothing has been sent."""
        if spans and len(spans) > 1:
            return await self._send_several(asked, spans)
        request, _, content, about, extra, _ = asked
        start, end = spans[0] if spans else (0, about.size)
        cut = self._cut(asked, start, end, spans is not None)
        gapless = not isinstance(content, SegmentFile) or all(isinstance(part, Ask) for part in cut)
        framed = frames.FRAMES_HEADER in request.headers and request.method == "GET" and request.version >= (1, 1)
        kind = FramedReply if framed and gapless else Reply
        lines = first_lines(about, spans[0] if spans else None, extra, kind is FramedReply)
        head = partial(whole_head, lines, self._host.name, self._status(cut))
        if request.method == "HEAD" or not cut:
            return await self._send_head(kind(request, lambda _: head(self._source(cut))))
        if len(cut) == 1 and isinstance(cut[0], Ask):
            return await self._send(asked, kind(request, head), [(b"", cut[0])], b"")
        return await self._send_joined(asked, kind(request, head), [(b"", cut)], b"")

    def _cut(self, asked: Asked, start: int, end: int, ranged: bool) -> list[Ask | Span]:
        """What stands for wire bytes [start, end): spans of videos, and between them spans of the file itself."""
        request, content, shrink = asked.request, asked.content, self._shrink
        if not isinstance(content, SegmentFile):
            video, low, high = real_span(content, start, end, shrink)
            is_segment = content is not video
            return (
                [self._asks.make(request, video, low, high, ranged or is_segment)] if start < end or is_segment else []
            )
        cut: list[Ask | Span] = []
        for part in sorted(content.parts, key=lambda part: part.start):
            low, high = max(start, part.start), min(end, part.end)
            if low < high:
                shift = part.offset - part.start
                cut += [(start, low)] if start < low else []
                cut.append(ask := self._asks.make(request, part.video, low + shift, high + shift, True))
                ask.opens = ask.opens and (ask.identified or asked.opens)
                start = high
        return [*cut, (start, end)] if start < end else cut

    async def _send_head(self, reply: Reply) -> web.StreamResponse:
        if self._host.node is None:
            raise UnreachableError(self._host.name)
        if (behind := reply.drain()) is not None:  # heads alone would pile up for a client that reads none
            await behind
        return reply.finish()

    async def _send_several(self, asked: Asked, spans: list[Span]) -> web.StreamResponse:
        about, boundary = asked.about, secrets.token_hex(16)
        part = (
            f"\r\n--{boundary}\r\nContent-Type: {about.content_type}\r\nContent-Range: bytes %d-%d/{about.size}\r\n\r\n"
        )
        cuts = [((part % (a, b - 1)).encode(), self._cut(asked, a, b, True)) for a, b in spans]
        tail = f"\r\n--{boundary}--\r\n".encode()
        length = sum(len(head) for head, _ in cuts) + sum(b - a for a, b in spans) + len(tail)
        lines = (
            f"HTTP/1.1 206 Partial Content\r\nContent-Type: multipart/byteranges; boundary={boundary}\r\n"
            f"Content-Length: {length}\r\n{about.headers}{as_lines(asked.extra)}"
        )
        head = partial(whole_head, lines, self._host.name, self._status([part for _, cut in cuts for part in cut]))
        return await self._send_joined(asked, Reply(asked.request, head), cuts, tail)

    async def _send_joined(
        self, asked: Asked, reply: Reply, cuts: list[tuple[bytes, list[Ask | Span]]], tail: bytes
    ) -> web.StreamResponse:
        """The gaps are fetched first, so that the first segment can still be refused or redirected."""
        every = [part for _, cut in cuts for part in cut]
        gaps = [part for part in every if not isinstance(part, Ask)]
        if len(gaps) == len(every) or sum(end - start for start, end in gaps) > _LONGEST_GAPS:
            return await self._passing.handle(asked.request, asked.path, asked.extra)
        parts: Parts = []
        before = b""
        for head, cut in cuts:
            before += head
            for part in cut:
                if isinstance(part, Ask):
                    parts.append((before, part))
                    before = b""
                else:
                    before += await self._passing.gap(asked.path, asked.about.etag, part)
        return await self._send(asked, reply, parts, before + tail)

    async def _send(self, asked: Asked, reply: Reply, parts: Parts, tail: bytes) -> web.StreamResponse:
        try:
            with Serving(self._responses, reply, self._host.links.viewer_path(parts[0][1].via)) as node:
                for reply.before_next, ask in parts:
                    await node.serve_viewer(ask, reply)
        except SourceError as error:
            if not reply.begun:
                raise
            if isinstance(error, StaleError) and self._listing:
                await self._listing.recheck(asked.path)
            return reply.fail(error)
        return reply.finish(tail)

    def _status(self, cut: list[Ask | Span]) -> str:
        """RFC 9211: a hit is a request that needs nothing from elsewhere."""
        if self._host.role == "origin":
            return "detail=origin"
        if len(cut) == 1:
            return self._status_of(cut[0])
        statuses = set(map(self._status_of, cut)) or {"fwd=uri-miss"}
        return statuses.pop() if len(statuses) == 1 else "fwd=partial" if "hit" in statuses else "fwd=uri-miss"

    def _status_of(self, part: Ask | Span) -> str:
        node = self._host.node
        if node is None or not isinstance(part, Ask):
            return "fwd=bypass"
        state = node.cache_state(part.video, part.start, part.end)
        if state == "partial" and part.video.title:  # other segments are other URLs
            ends = (node.cache_state(part.video, byte, byte + 1) for byte in (part.start, part.end - 1))
            state = "partial" if "hit" in ends else "miss"
        return _STATUSES[state]

    def _source(self, cut: list[Ask | Span]) -> str:
        """Of the first byte, if that is known without fetching it."""
        node, first = self._host.node, cut[0] if cut else None
        if self._host.role == "origin":
            return ORIGIN
        if not (
            node and isinstance(first, Ask) and node.cache_state(first.video, first.start, first.start + 1) == "hit"
        ):
            return ""
        return "local" if self._host.role == "proxy" else "tracker"
