"""A player's requests over HTTP, to our own nodes or to any server with the same /videos/{id}."""

import dataclasses
import re
from collections.abc import Mapping
from urllib.parse import quote

import aiohttp
from yarl import URL

from vodring.live.http.videos import ACCOUNT_HEADER, LEAD_HEADER, SESSION_HEADER, SOURCE_HEADER
from vodring.live.peers import frames
from vodring.live.peers.client import read_to_end
from vodring.live.peers.silence import Silence
from vodring.model.piece import Piece, Span, on_wire
from vodring.model.topology import ORIGIN, SOURCES
from vodring.nodes.transport import Ask, BusyError, Sink, StaleError, UnreachableError
from vodring.scenario.model import Live
from vodring_loadgen.players.errors import CorruptError, StatusError

_LEAST_PATIENCE = 10.0  # real seconds: a pause of the server should show as waiting, not as failure
_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,20})-([0-9]{1,20})/([0-9]{1,20}|\*)", re.IGNORECASE)
_REDIRECTS = (301, 302, 303, 307, 308)


def source_named_by(headers: Mapping[str, str]) -> str | None:
    """What a foreign cache says of itself. It comes before our own header, which that cache may have stored."""
    last_cache = headers.get("Cache-Status", "").rpartition(",")[2]
    said = (headers.get("X-Cache-Status") or headers.get("X-Cache") or headers.get("CF-Cache-Status") or "").upper()
    if said:
        return "local" if re.search("HIT|STALE|UPDATING|REVALIDATED", said.rpartition(",")[2]) else ORIGIN
    if "X-Varnish" in headers:
        return "local" if " " in headers["X-Varnish"].strip() else ORIGIN
    if last_cache and not re.match(r"\s*(origin|tracker-\d+|proxy-\d+-\d+);", last_cache):
        return "local" if re.search(r";\s*hit\b(?!=\?0)", last_cache) else ORIGIN
    if headers.get("Age", "0").strip().lstrip("0").isdigit():
        return "local"
    # Our origin's own word, passed on by a cache that adds none, says nothing about that cache.
    if re.match(r"\s*origin;", last_cache) and not headers.get("Server", "").startswith("vodring/"):
        return None
    return headers[SOURCE_HEADER] if headers.get(SOURCE_HEADER) in SOURCES else None


class HttpTarget:
    def __init__(self, session: aiohttp.ClientSession, urls: Mapping[str, str], live: Live, ours: bool) -> None:
        """`urls` by node. Our own nodes are asked for frames, which give the source of every byte."""
        self.unlabelled = 0  # responses that named no source, and were taken for misses
        self._session = session
        self._urls = urls
        self._live = live
        self._ours = ours
        self._etags: dict[tuple[str, str], str] = {}
        self._whole = 0  # responses with the whole video, where a part was asked for

    @property
    def warnings(self) -> list[str]:
        ignored = (
            f"The target ignored the range of {self._whole:,} requests and sent the video from its start, "
            'which lengthens waits and stalls; workload.buffer = "all" asks for whole videos.'
        )
        return [ignored] if self._whole else []

    async def ask(self, node: str, request: Ask, sink: Sink, patience: float) -> None:
        # A server may answer with less than the range, and say so.
        while (reached := await self._ask_once(node, request, sink, patience)) < request.end:
            request = dataclasses.replace(request, start=reached)

    async def _ask_once(self, node: str, request: Ask, sink: Sink, patience: float) -> int:
        shrink = self._live.shrink
        first, stop = on_wire(request.start, shrink), on_wire(request.end, shrink)
        headers = {
            "Range": f"bytes={first}-{stop - 1}",
            SESSION_HEADER: request.viewer,
            ACCOUNT_HEADER: request.account,
            LEAD_HEADER: str(int(request.lead * 1000)),
        }
        if self._ours:
            headers[frames.FRAMES_HEADER] = "1"
        if node not in self._urls:
            raise StatusError(f"redirected to {node}, whose address is not known")
        url = f"{self._urls[node]}/videos/{quote(request.video.id)}" + (f"?via={request.via}" if request.via else "")
        async with (
            Silence(node, max(_LEAST_PATIENCE, patience / self._live.speedup)) as silence,
            self._session.get(URL(url, encoded=True), headers=headers, allow_redirects=not self._ours) as response,
        ):
            silence.response = response
            self._check_head(node, response, request)
            if frames.FRAMES_HEADER not in response.headers:
                return await self._read_plain(node, response, request, sink)
            try:
                await frames.read_frames(
                    response.content, request.start, request.end, shrink, sink, SOURCES.__contains__
                )
            except frames.BadFrameError:
                raise CorruptError(node) from None
            await read_to_end(response)
            return request.end

    def _check_head(self, node: str, response: aiohttp.ClientResponse, request: Ask) -> None:
        if frames.ERROR_HEADER in response.headers and (self._ours or response.status not in _REDIRECTS):
            raise frames.read_error(response.headers[frames.ERROR_HEADER])
        if response.status in (429, 503):
            raise BusyError(node)
        if response.status not in (200, 206):
            raise StatusError(f"{node} answered {response.status}")
        if (etag := response.headers.get("ETag")) and self._etags.setdefault((node, request.video.id), etag) != etag:
            raise StaleError(node)  # the file was replaced after the workload was drawn up for it

    def _promised(self, node: str, response: aiohttp.ClientResponse, request: Ask) -> Span:
        """The bytes on the wire that the head says will follow. They must include the first one asked for."""
        size, first = on_wire(request.video.size, self._live.shrink), on_wire(request.start, self._live.shrink)
        if response.status == 200:
            self._whole += (request.start, request.end) != (0, request.video.size)
            if response.content_length not in (None, size):
                raise CorruptError(node)
            return 0, size
        match = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
        if match is None or match[3] not in ("*", str(size)) or not int(match[1]) <= first <= int(match[2]) < size:
            raise CorruptError(node)
        return int(match[1]), int(match[2]) + 1

    async def _read_plain(self, node: str, response: aiohttp.ClientResponse, request: Ask, sink: Sink) -> int:
        """Returns the offset reached. A server may send more than the range, even the whole video."""
        shrink, source = self._live.shrink, source_named_by(response.headers)
        self.unlabelled += source is None
        position, promised = (offset * shrink for offset in self._promised(node, response, request))
        end = min(promised, request.end)
        while position < end:
            if not (data := await response.content.readany()):
                raise UnreachableError(node)
            piece = Piece(position, position + len(data) * shrink, source or ORIGIN, data, shrink)
            if piece.end > promised:
                raise CorruptError(node)
            position = piece.end
            if position > request.start:
                sink.put(piece.cut(max(piece.start, request.start), min(position, end)))
        if position == promised and await response.content.readany():  # at its end, the connection can be used again
            raise CorruptError(node)
        return end
