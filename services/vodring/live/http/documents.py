"""Short answers that are not video: refusals and JSON. No cache may keep them."""

import json
from typing import Any

from aiohttp import web

from vodring.live.http.reply import SERVER

UNCACHED = {"Server": SERVER, "Cache-Control": "no-store"}


def refusal(status: int, text: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.Response(status=status, text=text + "\n", headers=UNCACHED | (headers or {}))


def document(content: Any) -> web.Response:
    return web.Response(text=json.dumps(content), content_type="application/json", headers=UNCACHED)
