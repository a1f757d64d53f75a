"""Lets the pages named in `network.cors` read videos."""

import re
from collections.abc import Collection

from aiohttp import web

from vodring.live.http.documents import UNCACHED, refusal

_EXPOSED = "Content-Range, Content-Length, Accept-Ranges, ETag, Date, Retry-After, Cache-Status, X-Vodring-Source"
_NAMES = re.compile(r"[\w ,.!#$%&'*+^`|~-]*", re.ASCII)


def cors_headers(request: web.BaseRequest, allowed: Collection[str]) -> dict[str, str]:
    """Unless every page is allowed, even a refusal varies by origin, or a cache in front would mix them up."""
    if "*" in allowed:
        origin, vary = "*", {}
    else:
        origin, vary = request.headers.get("Origin", ""), {"Vary": "Origin"}
        if origin not in allowed:
            return vary
    return vary | {
        "Access-Control-Allow-Origin": origin,
        "Access-Control-Expose-Headers": _EXPOSED,
        "Timing-Allow-Origin": origin,
    }


def preflight(request: web.BaseRequest, headers: dict[str, str]) -> web.Response:
    if "Origin" in request.headers and "Access-Control-Allow-Origin" not in headers:
        return refusal(403, "this page's origin is not in network.cors")
    names = request.headers.get("Access-Control-Request-Headers", "")
    answer = {
        "Allow": "GET, HEAD, OPTIONS",
        "Access-Control-Allow-Methods": "GET, HEAD",
        "Access-Control-Max-Age": "600",
    }
    if names and _NAMES.fullmatch(names):
        answer["Access-Control-Allow-Headers"] = names
    return web.Response(status=204, headers=UNCACHED | answer)
