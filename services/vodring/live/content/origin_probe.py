"""Tells a vodring origin from another server at its address."""

import asyncio
import logging

import aiohttp

_PATIENCE = aiohttp.ClientTimeout(total=5)
_AGAIN = 0.5  # real seconds between questions, while nothing answers


def not_ours(url: str) -> str:
    return (
        f"{url} is not a vodring origin; to cache an existing server, set catalog.origin to its URL, "
        "and run `vodring serve --node origin` at the origin's address"
    )


async def is_foreign(session: aiohttp.ClientSession, url: str) -> bool | None:
    """`url` is the origin's private port, whose refusal of this route is known. None if nothing answers yet."""
    try:
        async with session.get(f"{url}/healthz", allow_redirects=False, timeout=_PATIENCE) as response:
            named = response.headers.get("Server", "").startswith("vodring/")
            if named or b"viewers use the public port" in await response.content.read(256):
                return False
            return None if response.status in (502, 503, 504) else True  # a gateway, whose server is still starting
    except (aiohttp.ClientError, OSError):
        return None


class OriginProbe:
    def __init__(self, session: aiohttp.ClientSession, url: str) -> None:
        self.foreign = False
        self._session = session
        self._url = url

    @property
    def problems(self) -> list[str]:
        return [not_ours(self._url)] if self.foreign else []

    async def run(self) -> None:
        """Until something answers."""
        while (foreign := await is_foreign(self._session, self._url)) is None:
            await asyncio.sleep(_AGAIN)
        self.foreign = foreign
        if foreign:
            logging.getLogger("vodring").warning(not_ours(self._url))
