"""The HTTP Transport: one node's requests to the private ports of the others."""

from typing import Any

import aiohttp
from yarl import URL

from vodring.live.addresses import Addresses
from vodring.live.peers import frames, messages
from vodring.live.peers.connections import Connection, Pool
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


def _keep_alive(idle: float) -> float:
    """Real seconds for which an unused connection is kept: less than the other end keeps it."""
    return min(15.0, idle / 2)


def open_session(idle: float = 15.0) -> aiohttp.ClientSession:
    """Without aiohttp's defaults: a cap on connections would queue streams in silence."""
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=_keep_alive(idle), ttl_dns_cache=2),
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
        self._pools: dict[str, Pool] = {}
        self._keep = _keep_alive(scenario.limits.idle)
        self._answers = dict.fromkeys(addresses, 0)

    def _url(self, node: str, path: str) -> URL:
        if (node, path) not in self._urls:
            self._urls[node, path] = URL(self._addresses[node].peer_url + path)
        return self._urls[node, path]

    def _silence(self, node: str, patience: float, sink: Sink | None = None) -> Silence:
        least = _LEAST_PATIENCE_WITH_ORIGIN if node == ORIGIN else _LEAST_PATIENCE
        return Silence(node, max(least, patience / self._live.speedup), sink, lambda: self._answers[node])

    def _pool(self, node: str) -> Pool:
        if node not in self._pools:
            self._pools[node] = Pool(self._addresses[node].peer_url, self._keep, self._live.emulate_links)
        return self._pools[node]

    def close(self) -> None:
        for pool in self._pools.values():
            pool.close()

    async def fetch(self, node: str, request: Fetch, sink: Sink, patience: float) -> None:
        pool = self._pool(node)
        head = f"GET {pool.prefix}/fetch HTTP/1.1\r\nHost: {pool.host_header}\r\n"
        head += f"{FETCH_HEADER}: {messages.write_fetch(request)}\r\n\r\n"
        async with self._silence(node, patience, sink) as silence:
            connection, status, headers = await self._ask(pool, head.encode())
            reusable = False
            try:
                silence.connection = connection
                self._answers[node] += 1
                if status != 200 or headers.get("transfer-encoding") != "chunked":
                    raise frames.read_error(headers.get(frames.ERROR_HEADER.lower(), f"down {node}"))
                is_node, shrink = self._addresses.__contains__, self._live.shrink
                await frames.read_frames(connection, request.start, request.end, shrink, silence, is_node)
                reusable = await connection.finish()
            except frames.BadFrameError:
                raise UnreachableError(node) from None
            finally:
                if reusable:
                    pool.give_back(connection)
                else:
                    connection.close()

    async def _ask(self, pool: Pool, head: bytes) -> tuple[Connection, int, dict[str, str]]:
        """An idle connection may have been closed at the other end, which is no reason to think that node down."""
        while True:
            idle = pool.take()
            connection = idle or await pool.connect()
            try:
                return (connection, *await connection.request(head))
            except BaseException as error:
                connection.close()
                if idle is None or connection.received or not isinstance(error, OSError):
                    raise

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
