"""The public port. Nothing on it changes a node, beyond what serving a viewer does."""

import base64
import hashlib
import json
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest

from vodring.live.content.listing import Listing
from vodring.live.http.documents import UNCACHED, document, refusal
from vodring.live.http.holdings import HoldingsRoute, listed
from vodring.live.http.videos import VideoRoute
from vodring.live.metrics import METRICS_TYPE
from vodring.nodes.host import Host

_ROUTES = ("/", "/videos", "/holdings", "/status", "/metrics", "/healthz")


@cache
def _page() -> tuple[bytes, dict[str, str]]:
    """With a policy under which the browser runs the page's own script and no other."""
    page = files("vodring.live.http").joinpath("page.html").read_text(encoding="utf-8").encode()
    script = page.partition(b"<script>")[2].partition(b"</script>")[0]
    digest = base64.b64encode(hashlib.sha256(script).digest()).decode()
    # Media may come from elsewhere, because a proxy can redirect a viewer to a peer.
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; media-src 'self' http:"
    )
    return page, UNCACHED | {"Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": policy}


class PublicRoutes:
    def __init__(
        self,
        host: Host,
        listing: Listing | None,
        videos: VideoRoute,
        holdings: HoldingsRoute,
        registry: CollectorRegistry,
        status: Callable[[bool], dict[str, Any]],
    ) -> None:
        self._host = host
        self._listing = listing
        self._videos = videos
        self._holdings = holdings
        self._registry = registry
        self._status = status
        self._list: tuple[int | None, bytes] = (None, b"")  # the catalogue's revision, and /videos for it

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        path = request.path
        if request.method not in ("GET", "HEAD"):
            known = path.startswith("/videos/") or path in _ROUTES
            return refusal(405, "only GET and HEAD", {"Allow": "GET, HEAD"}) if known else refusal(404, "no such route")
        if path.startswith("/videos/"):
            return await self._videos.handle(request, path[len("/videos/") :])
        match path:
            case "/":
                page, headers = _page()
                return web.Response(body=page, headers=headers)
            case "/videos":
                return web.Response(body=await self._list_videos(), content_type="application/json", headers=UNCACHED)
            case "/holdings":
                if not re.fullmatch("[0-9]{1,9}", first := request.query.get("first", "0")):
                    return refusal(400, "first is the number of videos to skip")
                return document(await self._holdings.answer(request.query.get("search", ""), int(first)))
            case "/status":
                return document(self._status("brief" in request.query))
            case "/metrics":
                return web.Response(
                    body=generate_latest(self._registry), headers=UNCACHED | {"Content-Type": METRICS_TYPE}
                )
            case "/healthz":
                return refusal(200, "ok") if self._host.up else refusal(503, "down, by a scheduled fault")
        return refusal(404, f"no such route; there are {', '.join(_ROUTES)} and /videos/{{id}}")

    async def _list_videos(self) -> bytes:
        listing, live = self._listing, self._host.setup.scenario.live
        if listing:
            await listing.freshen()
        revision = listing.revision if listing else 0
        if revision != self._list[0]:
            videos = sorted(self._host.catalog, key=lambda video: video.id) if listing else self._host.catalog
            self._list = revision, json.dumps([listed(video, live.shrink, live.speedup) for video in videos]).encode()
        return self._list[1]
