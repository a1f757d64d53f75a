"""The public port. Nothing on it changes a node, beyond what serving a viewer does."""

import base64
import hashlib
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest

from vodring.live.http.catalogs import CatalogRoutes
from vodring.live.http.cors import cors_headers, preflight
from vodring.live.http.documents import UNCACHED, document, refusal
from vodring.live.http.holdings import HoldingsRoute
from vodring.live.http.videos import VideoRoute
from vodring.live.metrics import METRICS_TYPE
from vodring.nodes.host import Host

_ROUTES = ("/", "/videos", "/titles", "/catalog", "/holdings", "/status", "/metrics", "/healthz")
_NO_HEADERS: dict[str, str] = {}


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
        videos: VideoRoute,
        catalogs: CatalogRoutes,
        holdings: HoldingsRoute,
        registry: CollectorRegistry,
        status: Callable[[bool], dict[str, Any]],
    ) -> None:
        self._host = host
        self._videos = videos
        self._catalogs = catalogs
        self._holdings = holdings
        self._registry = registry
        self._status = status
        self._cors = frozenset(host.setup.scenario.network.cors)

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        path = request.path
        if self._cors and (path.startswith("/videos/") or path in ("/videos", "/titles")):
            extra = cors_headers(request, self._cors)
            response = preflight(request, extra) if request.method == "OPTIONS" else await self._route(request, extra)
            if isinstance(response, web.Response):
                response.headers.update(extra)
            return response
        if path.startswith("/videos/") and request.method == "GET":
            return await self._videos.handle(request, path[len("/videos/") :], _NO_HEADERS)
        return await self._route(request, _NO_HEADERS)

    async def _route(self, request: web.BaseRequest, extra: dict[str, str]) -> web.StreamResponse:
        path = request.path
        if request.method not in ("GET", "HEAD"):
            known = path.startswith(("/videos/", "/catalog/")) or path in _ROUTES
            return refusal(405, "only GET and HEAD", {"Allow": "GET, HEAD"}) if known else refusal(404, "no such route")
        if path.startswith("/videos/"):
            return await self._videos.handle(request, path[len("/videos/") :], extra)
        if path.startswith("/catalog/"):
            return document(await self._catalogs.one(path[len("/catalog/") :]))
        match path:
            case "/":
                page, headers = _page()
                return web.Response(body=page, headers=headers)
            case "/videos" | "/titles" | "/catalog":
                body = await self._catalogs.body(path)
                return web.Response(body=body, content_type="application/json", headers=UNCACHED)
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
