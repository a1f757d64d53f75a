"""How the load generator learns the titles of a running network."""

import json
from collections.abc import Sequence
from urllib.parse import quote

import aiohttp
from yarl import URL

from vodring.errors import InputError
from vodring.live.content.exchange import read_catalog
from vodring.model.catalog import Catalog

_TIMEOUT = aiohttp.ClientTimeout(total=300, connect=2, sock_read=120)
_MOST_JSON = 2**29  # bytes


async def served_catalog(session: aiohttp.ClientSession, url: str, paths: Sequence[str] = ()) -> Catalog | None:
    """The catalogue at `url`, a node or a cache in front of one. None if the server does not describe one.

    With `paths`, as in `catalog.paths`, the network first learns of those, and the catalogue has only them.
    Raises InputError if the network cannot serve one of them, or has a manifest that it cannot read.
    """
    if not paths:
        return await _ask(session, url, "/catalog")
    found = [await _ask(session, url, f"/catalog/{quote(path)}") for path in paths]
    parts = [catalog for catalog in found if catalog is not None]
    if len(parts) < len(paths):
        return None
    titles = [title for part in parts for title in part.titles() if title.renditions[0].title]
    return Catalog((video for part in parts for video in part), titles)


async def _ask(session: aiohttp.ClientSession, url: str, route: str) -> Catalog | None:
    base, mark, query = url.partition("?")
    try:
        async with session.get(URL(base + route + mark + query, encoded=True), timeout=_TIMEOUT) as response:
            body = bytearray()
            while response.status == 200 and len(body) < _MOST_JSON and (data := await response.content.readany()):
                body += data
        document = json.loads(body)
        catalog, problems = read_catalog(document), document.get("problems")
    except (aiohttp.ClientError, TimeoutError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
        return None
    if problems:
        raise InputError(f"{base}: {problems[0]}")
    return catalog
