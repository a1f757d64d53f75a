"""The client between nodes, against a server that says exactly what it is given."""

import asyncio
import random
from contextlib import asynccontextmanager

import pytest

from vodring.live.addresses import Address
from vodring.live.peers import frames
from vodring.live.peers.client import HttpTransport
from vodring.model.catalog import Video
from vodring.model.piece import Piece
from vodring.nodes.transport import BusyError, Fetch, UnreachableError
from vodring.scenario import scenario_from

DATA = random.Random(1).randbytes(9000)
HEAD = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
BODY = b"".join(frames.head_of(Piece(a, b, "origin")) + DATA[a:b] for a, b in ((0, 10), (10, 5000), (5000, 9000)))


def chunked(size):
    parts = (BODY[start : start + size] for start in range(0, len(BODY), size))
    return HEAD + b"".join(b"%X;a=b\r\n%s\r\n" % (len(part), part) for part in parts) + b"0\r\n\r\n"


class Collected(bytearray):
    def put(self, piece):
        self.extend(piece.data)

    def drain(self):
        return None


@asynccontextmanager
async def fetching(response, per_connection=1):
    connections = []

    async def serve(reader, writer):
        connections.append(writer)
        for _ in range(per_connection):
            await reader.readuntil(b"\r\n\r\n")
            writer.write(response)
        writer.close()

    async def fetch():
        sink, request = Collected(), Fetch(Video("1", 9000, 1), 0, 9000, "tracker-1", (), False, "", 0)
        await transport.fetch("origin", request, sink, 5)
        return sink

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        transport = HttpTransport(scenario_from({}), {"origin": Address(url, url)}, None)
        yield fetch, connections
        transport.close()


@pytest.mark.parametrize("size", [1, 39, 1000, 1025, 10**5])
async def test_frames_may_be_cut_into_chunks_anywhere_and_connections_are_reused_until_they_close(size):
    async with fetching(chunked(size), per_connection=2) as (fetch, connections):
        assert [await fetch() for _ in range(4)] == [DATA] * 4
        assert len(connections) == 2


@pytest.mark.parametrize(
    "response",
    [
        b"",
        b"SSH-2.0\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi",
        b"HTTP/1.1 200 OK\r\nX: " + b"x" * 10**5,
        HEAD + b"-5\r\nhello\r\n",
        HEAD + b"0\r\n\r\n",
        chunked(1000)[:6000],
    ],
    ids=range(7),
)
async def test_anything_else_is_a_node_that_cannot_be_reached(response):
    async with fetching(response) as (fetch, _):
        with pytest.raises(UnreachableError):
            await fetch()


async def test_a_refusal_names_its_cause():
    async with fetching(b"HTTP/1.1 503 No\r\nx-vodring-error: busy origin\r\n\r\n") as (fetch, _):
        with pytest.raises(BusyError):
            await fetch()
