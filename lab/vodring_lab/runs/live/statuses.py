"""Reads /status and other documents from servers, which may be ours, somebody else's, or dead."""

import asyncio
import json
import os
from collections.abc import Callable, Mapping
from typing import Any

import aiohttp
from yarl import URL

from vodring_loadgen.players.http_target import with_path

TIMEOUT = aiohttp.ClientTimeout(total=10, connect=2)
_MOST_JSON = 2**28  # bytes


async def get_json(session: aiohttp.ClientSession, url: str) -> tuple[Any, bool]:
    """The document, or None if the server has none there; and whether one of our nodes sent it directly."""
    async with session.get(URL(url, encoded=True), timeout=TIMEOUT) as response:
        direct = response.headers.get("Server", "").startswith("vodring/") and "Via" not in response.headers
        try:
            body = bytearray()
            while response.status == 200 and len(body) < _MOST_JSON and (data := await response.content.readany()):
                body += data
            return json.loads(body) if body else None, direct
        except (ValueError, RecursionError, aiohttp.ClientPayloadError):
            return None, False


async def read_statuses(
    session: aiohttp.ClientSession,
    urls: Mapping[str, str],
    brief: bool,
    *,
    patience: float = 3.0,
    on_refused: Callable[[str], object] = lambda node: None,
) -> dict[str, Any]:
    """Of the nodes that answer within `patience` real seconds."""

    async def read(node: str) -> Any:
        url = with_path(urls[node], "/status", "brief" if brief else "")
        try:
            async with asyncio.timeout(patience):
                return (await get_json(session, url))[0]
        except (aiohttp.ClientError, TimeoutError) as error:
            if isinstance(getattr(error, "os_error", None), ConnectionRefusedError):
                on_refused(node)
            return None

    statuses = zip(urls, await asyncio.gather(*map(read, urls)), strict=True)
    return {node: status for node, status in statuses if is_status(status) and status["node"] == node}


def is_status(document: Any) -> bool:
    return isinstance(document, dict) and {"node", "role", "boot", "accounts"} <= document.keys()


def cause_of(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, aiohttp.ClientResponseError):
        return "its answer is not HTTP"
    if isinstance(error, OSError) and error.errno and error.errno > 0 and not isinstance(error, aiohttp.ClientSSLError):
        return os.strerror(error.errno).lower()
    return str(getattr(error, "strerror", None) or error)
