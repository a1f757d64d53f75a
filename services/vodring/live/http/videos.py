"""GET and HEAD /videos/{path}, the same on every node: finds what is at the path, and has it sent."""

import math
from urllib.parse import quote, urlencode

from aiohttp import web

from vodring.live.addresses import Addresses
from vodring.live.content.library import Found
from vodring.live.content.listing import Listing
from vodring.live.content.manifests.outline import is_manifest
from vodring.live.content.origin_probe import OriginProbe
from vodring.live.content.segment_files import SegmentFile
from vodring.live.content.sync import Resource
from vodring.live.http.asks import (
    client_of,
)
from vodring.live.http.documents import refusal
from vodring.live.http.passing import PassRoute, wanted_range
from vodring.live.http.playlists import generated_at, playlist_body
from vodring.live.http.readers import ManifestReaders
from vodring.live.http.representation import represent, represent_file, represent_segment
from vodring.live.http.sending import Asked, Sender
from vodring.live.http.serving import Responses
from vodring.live.peers import frames
from vodring.model.catalog import Video
from vodring.model.piece import Span
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import (
    RETRY_AFTER,
    BusyError,
    RedirectError,
    SilentError,
    SourceError,
    StaleError,
    UnreachableError,
)

_LONGEST_NOTED = 512  # characters of a path


class VideoRoute:
    def __init__(
        self,
        responses: Responses,
        listing: Listing | None,
        passing: PassRoute,
        addresses: Addresses,
        probe: OriginProbe,
    ) -> None:
        self._listing = listing
        self._passing = passing
        self._sender = Sender(responses, listing, passing)
        self._addresses = addresses
        self._probe = probe
        self._host = host = responses.host
        self._live = host.setup.scenario.live
        self._shrink = self._live.shrink
        self._path = host.links.viewer_path("") if host.role == "proxy" else ()
        self._readers = ManifestReaders()

    async def handle(self, request: web.BaseRequest, path: str, extra: dict[str, str]) -> web.StreamResponse:
        """`extra` are headers for a streamed response, which the caller cannot add afterwards."""
        try:
            if self._host.links.troubled:
                await self._host.links.passable(self._path)
            if self._listing:
                return await self._real(request, path, self._listing, extra)
            video = self._host.catalog.get(path)
            if video is None:
                return await self._generated_title(request, path, extra)
            asked = Asked(request, path, video, represent(video, self._shrink), extra)
            return await self._answer(asked, self._sender.select(request, asked.about))
        except SourceError as error:
            return self._refuse(error, request, path)

    async def _answer(self, asked: Asked, selected: list[Span] | web.Response | None) -> web.StreamResponse:
        if not isinstance(selected, web.Response):
            return await self._sender.send(asked, selected)
        if selected.status == 304:
            selected.headers.update(asked.extra | {"Cache-Status": self._sender.cache_status(asked)})
        return selected

    async def _generated_title(self, request: web.BaseRequest, path: str, extra: dict[str, str]) -> web.StreamResponse:
        found = generated_at(self._host.catalog, path, self._live)
        if found is None:
            return refusal(404, "no such video")
        if isinstance(found, bytes):
            return await self._passing.send(request, path, playlist_body(found, wanted_range(request)), extra)
        about = represent_segment(found.video.id, found.span, self._shrink)
        return await self._answer(Asked(request, path, found, about, extra), self._sender.select(request, about))

    async def _real(
        self, request: web.BaseRequest, path: str, listing: Listing, extra: dict[str, str]
    ) -> web.StreamResponse:
        if is_manifest(path):
            self._readers.note(client_of(request), path[:_LONGEST_NOTED])
            return await self._passing.handle(request, path, extra)
        try:
            resource = await listing.current(path)
        except UnreachableError:
            if not self._passing.has_copy(path, request):
                raise
            return await self._passing.handle(request, path, extra)
        try:
            return await self._serve(request, path, resource, listing, extra, confirmed=False)
        except StaleError:
            return await self._serve(request, path, await listing.look_up(path), listing, extra, confirmed=True)

    async def _serve(
        self,
        request: web.BaseRequest,
        path: str,
        resource: Resource,
        listing: Listing,
        extra: dict[str, str],
        confirmed: bool,
    ) -> web.StreamResponse:
        if resource is None:
            return refusal(404, "no such video")
        if isinstance(resource, Found):
            return await self._passing.handle(request, path, extra)
        content = resource if isinstance(resource, Video) else self._readers.choose(client_of(request), resource)
        about = represent(content, 1) if isinstance(content, Video) else represent_file(content.file)
        selected, terms = self._sender.select(request, about), listing.terms(path)
        # Fetching bytes would show that the file has changed, but these answers fetch none.
        bodiless = isinstance(selected, web.Response) or request.method == "HEAD" or not about.size
        if bodiless and not (
            confirmed or self._host.role == "origin" or listing.is_cached(path) or (terms and terms[0])
        ):
            return await self._serve(request, path, await listing.confirmed(path), listing, extra, confirmed=True)
        if terms and terms[1] != "assumed":
            binding = ", must-revalidate" if terms[1] == "binding" else ""
            extra = extra | {"Cache-Control": f"max-age={int(terms[0])}{binding}"}
        opens = True
        if isinstance(content, SegmentFile) and request.method == "GET" and not isinstance(selected, web.Response):
            opens = self._opens(request, content, selected)
        return await self._answer(Asked(request, path, content, about, extra, opens), selected)

    def _opens(self, request: web.BaseRequest, content: SegmentFile, spans: list[Span] | None) -> bool:
        """Whether going back to a rendition's first byte can be a new view."""
        parts = content.parts
        if spans and not any(start < part.end and part.start < end for start, end in spans for part in parts):
            return False
        segments, first = parts[0].video.segments, parts[0]
        one_segment = segments and segments.span(segments.index_at(first.offset))[1] - first.offset == content.file.size
        return self._readers.may_start_again(client_of(request), content.title) or bool(one_segment)

    def _refuse(self, error: SourceError, request: web.BaseRequest, path: str) -> web.Response:
        headers = {frames.ERROR_HEADER: frames.write_error(error)}
        if isinstance(error, RedirectError):
            query = {"via": self._host.name} | ({"CMCD": request.query["CMCD"]} if "CMCD" in request.query else {})
            location = f"{self._addresses[error.node].url}/videos/{quote(path)}?{urlencode(query, quote_via=quote)}"
            return refusal(307, f"ask {error.node}", headers | {"Location": location})
        if isinstance(error, BusyError):
            retry = math.ceil(RETRY_AFTER / self._live.speedup)
            return refusal(503, f"{error.node} has no room for another stream", headers | {"Retry-After": str(retry)})
        if isinstance(error, SilentError):
            return refusal(504, f"{error.node} does not answer", headers)
        if isinstance(error, StaleError):
            return refusal(502, "the file keeps changing", headers)
        foreign = error.node == ORIGIN and self._probe.foreign
        return refusal(502, f"{error.node} {'is not a vodring origin' if foreign else 'cannot be reached'}", headers)
