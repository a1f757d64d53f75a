"""A player's requests over HTTP, to our own nodes or to any server with the same URLs under /videos/."""

from collections.abc import Mapping
from contextlib import AbstractAsyncContextManager
from urllib.parse import quote

import aiohttp
from yarl import URL

from vodring.live.content.urls import UNVALIDATED, Document, documents, locate, top_manifest
from vodring.live.http.asks import ACCOUNT_HEADER, LEAD_HEADER, OPENS_HEADER, OWN_LINK_HEADER, SESSION_HEADER
from vodring.live.peers import frames
from vodring.live.peers.silence import Silence
from vodring.model.catalog import Title, Video
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import Ask, BusyError, Sink, StaleError
from vodring.scenario.model import Live
from vodring_loadgen.players import cmcd
from vodring_loadgen.players.bodies import Body
from vodring_loadgen.players.cache_status import source_named_by
from vodring_loadgen.players.errors import CutShortError, StatusError

# Real seconds. A pause of the machine should show as waiting, not as failure; a needless failover does less harm.
_LEAST_PATIENCE, _LEAST_BEFORE_FAILOVER = 10.0, 2.0
_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_ETAGS = 200_000


def with_path(base: str, path: str, query: str = "") -> str:
    """A query in `base` stays after the path. Both `path` and `query` are percent-encoded already."""
    start, _, own = base.partition("#")[0].partition("?")
    own = quote(own, safe="!$%&'()*+,/:;=?@[]~")
    return start.rstrip("/") + path + ("?" if own or query else "") + "&".join(filter(None, (own, query)))


class HttpTarget:
    def __init__(
        self, session: aiohttp.ClientSession, urls: Mapping[str, str], live: Live, ours: bool, failover: bool = False
    ) -> None:
        """`urls` by node. Our own nodes are asked for frames, which give the source of every byte."""
        self.unlabelled = 0  # responses that named no source, and were taken for misses
        self._session = session
        self._urls = urls
        self._live = live
        self._ours = ours
        self._least_patience = _LEAST_BEFORE_FAILOVER if failover and ours else _LEAST_PATIENCE
        self._etags: dict[tuple[str, str], str] = {}
        self._audio: set[Video] = set()
        self._whole = 0  # responses with the whole file, where a part was asked for

    @property
    def warnings(self) -> list[str]:
        ignored = (
            f"The target ignored the range of {self._whole:,} requests and sent the video from its start, "
            'which lengthens waits and stalls; workload.buffer = "all" asks for whole videos.'
        )
        return [ignored] if self._whole else []

    async def ask(self, node: str, request: Ask, sink: Sink, patience: float) -> None:
        # The span may lie in several files, and a server may answer with less than the range, and say so.
        position = request.start
        while position < request.end:
            position = await self._ask_once(node, request, position, sink, patience)

    async def read_documents(self, node: str, title: Title, request: Ask, top: bool, patience: float) -> None:
        """The playlist, key and initialisation segment of the request's rendition; first the `top` manifest."""
        self._audio.update(title.audio)
        manifest = top_manifest(title) if top else None
        for path, span in dict.fromkeys([*([Document(manifest)] if manifest else []), *documents(request.video)]):
            headers = _identity(request) | cmcd.for_document(request, path)
            if span:
                headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
            async with self._watch(node, patience) as silence, self._get(node, path, request.via, headers) as response:
                silence.response = response
                self._check_status(node, response, f" for {path}")
                try:
                    while await response.content.readany():
                        pass
                except (aiohttp.ClientError, OSError):
                    raise CutShortError(node) from None

    async def _ask_once(self, node: str, request: Ask, start: int, sink: Sink, patience: float) -> int:
        """Returns the offset reached."""
        video, shrink = request.video, self._live.shrink
        location = locate(video, start, shrink)
        body = Body(node, location, (start, min(request.end, location.span[1])), shrink, sink)
        headers, partial = _identity(request), body.range != (0, location.size)
        if partial or video.segments is None:
            headers["Range"] = f"bytes={body.range[0]}-{body.range[1] - 1}"
        headers[OPENS_HEADER] = "1" if request.opens and start == request.start else "0"
        if video.segments is not None:
            headers |= cmcd.for_segment(request, video in self._audio)
        if self._ours and location.size:
            headers[frames.FRAMES_HEADER] = "1"
        async with (
            self._watch(node, patience, body) as silence,
            self._get(node, location.path, request.via, headers) as response,
        ):
            silence.response = response
            self._check_status(node, response)
            self._check_version(node, location.path, response.headers.get("ETag"))
            if frames.FRAMES_HEADER in response.headers:
                await body.read_frames(response, silence)
            else:
                source = source_named_by(response.headers)
                self.unlabelled += source is None
                self._whole += partial and response.status == 200
                await body.read_plain(response, source or ORIGIN, silence)
        return body.position

    def _watch(self, node: str, patience: float, sink: Sink | None = None) -> Silence:
        return Silence(node, max(self._least_patience, patience / self._live.speedup), sink)

    def _get(
        self, node: str, path: str, via: str, headers: Mapping[str, str]
    ) -> AbstractAsyncContextManager[aiohttp.ClientResponse]:
        if node not in self._urls:
            raise StatusError(f"redirected to {node}, whose address is not known")
        url = with_path(self._urls[node], f"/videos/{quote(path)}", f"via={via}" if via else "")
        return self._session.get(URL(url, encoded=True), headers=headers, allow_redirects=not self._ours)

    def _check_status(self, node: str, response: aiohttp.ClientResponse, about: str = "") -> None:
        if frames.ERROR_HEADER in response.headers and (self._ours or response.status not in _REDIRECTS):
            raise frames.read_error(response.headers[frames.ERROR_HEADER])
        if response.status in (429, 503):
            raise BusyError(node)
        if response.status not in (200, 206):
            raise StatusError(f"{node} answered {response.status}{about}", response.status)

    def _check_version(self, node: str, path: str, etag: str | None) -> None:
        if len(self._etags) >= _MOST_ETAGS:
            self._etags.clear()
        if etag and UNVALIDATED not in etag and self._etags.setdefault((node, path), etag) != etag:
            raise StaleError(node)  # the file was replaced after the workload was drawn up for it


def _identity(request: Ask) -> dict[str, str]:
    headers = {
        SESSION_HEADER: request.viewer,
        ACCOUNT_HEADER: request.account,
        LEAD_HEADER: str(int(request.lead * 1000)),
    }
    if request.own_link:
        headers[OWN_LINK_HEADER] = "1"
    return headers
