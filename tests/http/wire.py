"""What the HTTP tests share: small networks, and a client that sends exactly the bytes it is given."""

import asyncio
import random
import socket
from contextlib import asynccontextmanager, contextmanager
from email.parser import BytesParser
from urllib.parse import quote, urlsplit

from tests.networks import until

PROXY, PEER, TRACKER, ORIGIN = "proxy-1-1", "proxy-1-2", "tracker-1", "origin"


def generated(size, **more):
    """Settings for three generated videos of `size` bytes, which all fit the proxy. Dots are written __."""
    return _settings({"catalog.videos": 3, "catalog.size": size}, more)


def real(folder, **more):
    return _settings({"catalog.directory": str(folder)}, more)


def _settings(catalog, more):
    cache = {"caching.policy": "lru", "network.proxy_cache": "100MB", "network.report_interval": "5ms"}
    return catalog | cache | {key.replace("__", "."): value for key, value in more.items()}


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def path_of(video_id):
    return f"/videos/{quote(video_id)}"


def held(net, node, video_id):
    cache = net.node(node)
    run = cache.store.entries.get(cache.catalog.get(video_id))
    return run.size if run else 0


async def cache_prefix(net, video_id, length):
    """Leaves a proxy whose policy is "none" holding just the first `length` bytes."""
    proxy = net.node(PROXY)
    proxy.runner.reserve(proxy.catalog.get(video_id), 0, length)
    await net.get(PROXY, path_of(video_id))
    await until(lambda: held(net, PROXY, video_id) == length)


def request(target, *headers, method="GET", version="1.1"):
    return "\r\n".join([f"{method} {target} HTTP/{version}", "Host: test", *headers, "", ""]).encode()


@contextmanager
def plain_socket(url):
    """With a small window, so that a reader who stops is soon felt."""
    with socket.socket() as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**14)
        connection.connect(("127.0.0.1", urlsplit(url).port))
        yield connection


@asynccontextmanager
async def connect(url):
    with plain_socket(url) as connection:
        reader, writer = await asyncio.open_connection(sock=connection.dup())
    try:
        yield reader, writer
    finally:
        writer.transport.abort()


async def read_response(reader, body=True):
    """(status, headers, body)"""
    async with asyncio.timeout(20):
        line, _, rest = (await reader.readuntil(b"\r\n\r\n")).partition(b"\r\n")
        assert line.startswith(b"HTTP/1."), line
        headers = BytesParser().parsebytes(rest)
        data = await reader.readexactly(int(headers["Content-Length"] or 0)) if body else b""
    return int(line.split()[1]), headers, data


async def exchange(url, data):
    async with connect(url) as (reader, writer):
        writer.write(data)
        return await read_response(reader)


def parts_of(response):
    """(Content-Range, bytes) for each part of a multipart response."""
    message = BytesParser().parsebytes(
        f"Content-Type: {response.headers['Content-Type']}\r\n\r\n".encode() + response.data
    )
    assert message.get_content_type() == "multipart/byteranges" and not message.defects
    return [(part["Content-Range"], part.get_payload(decode=True)) for part in message.get_payload()]
