"""The HTTP Transport: one node's requests to the private ports of the others."""

import socket
from typing import Any

import aiohttp
from yarl import URL

from vodring.live.addresses import Addresses
from vodring.live.peers import frames, messages
from vodring.live.peers.silence import Silence
from vodring.model.topology import ORIGIN
from vodring.nodes.messages import Answer, Message
from vodring.nodes.transport import Fetch, Sink, UnreachableError
from vodring.scenario import Scenario

FETCH_HEADER = "X-Vodring-Fetch"

# Real seconds. However fast the scenario runs, a busy machine can keep a healthy process waiting for a good part of
# one. The origin gets longer, because giving up on it fails a view.
_LEAST_PATIENCE = 1.0
_LEAST_PATIENCE_WITH_ORIGIN = 2.0


def keep_buffers_small(connection: socket.socket) -> socket.socket:
    """Left alone, the kernel holds megabytes for each stalled transfer. Only a long real path needs that much."""
    for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        connection.setsockopt(socket.SOL_SOCKET, buffer, frames.LONGEST)
    return connection


def open_session(idle: float = 15.0, small_buffers: bool = False) -> aiohttp.ClientSession:
    """Without aiohttp's defaults: a cap on connections would queue streams in silence."""
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(
            limit=0,
            keepalive_timeout=min(15.0, idle / 2),
            ttl_dns_cache=2,
            socket_factory=(lambda info: keep_buffers_small(socket.socket(*info[:3]))) if small_buffers else None,
        ),
        timeout=aiohttp.ClientTimeout(total=None),
        cookie_jar=aiohttp.DummyCookieJar(),
        auto_decompress=False,
        skip_auto_headers=("Accept", "Accept-Encoding"),
        read_bufsize=frames.LONGEST // 2,
    )


async def read_to_end(response: aiohttp.ClientResponse) -> None:
    """After the last frame, so that the connection can be used again."""
    if not response.content.at_eof():
        await response.content.read()


class HttpTransport:
    def __init__(self, scenario: Scenario, addresses: Addresses, session: aiohttp.ClientSession) -> None:
        self._live = scenario.live
        self._addresses = addresses
        self._session = session
        self._urls: dict[tuple[str, str], URL] = {}
        self._answers = dict.fromkeys(addresses, 0)

    def _url(self, node: str, path: str) -> URL:
        if (node, path) not in self._urls:
            self._urls[node, path] = URL(self._addresses[node].peer_url + path)
        return self._urls[node, path]

    def _silence(self, node: str, patience: float, sink: Sink | None = None) -> Silence:
        least = _LEAST_PATIENCE_WITH_ORIGIN if node == ORIGIN else _LEAST_PATIENCE
        return Silence(node, max(least, patience / self._live.speedup), sink, lambda: self._answers[node])

    async def fetch(self, node: str, request: Fetch, sink: Sink, patience: float) -> None:
        url, headers = self._url(node, "/fetch"), {FETCH_HEADER: messages.write_fetch(request)}
        async with (
            self._silence(node, patience, sink) as silence,
            self._session.get(url, headers=headers, allow_redirects=False) as response,
        ):
            silence.response = response
            self._answers[node] += 1
            if response.status != 200:
                raise frames.read_error(response.headers.get(frames.ERROR_HEADER, f"down {node}"))
            is_node, shrink = self._addresses.__contains__, self._live.shrink
            try:
                await frames.read_frames(response.content, request.start, request.end, shrink, silence, is_node)
            except frames.BadFrameError:
                raise UnreachableError(node) from None
            await read_to_end(response)

    async def call(self, node: str, message: Message, patience: float) -> Answer:
        return messages.read_answer(await self.post(node, "/message", messages.write_message(message), patience))

    async def post(self, node: str, path: str, document: Any, patience: float) -> Any:
        async with (
            self._silence(node, patience) as silence,
            self._session.post(self._url(node, path), json=document, allow_redirects=False) as response,
        ):
            silence.response = response
            response.raise_for_status()
            return await response.json()
