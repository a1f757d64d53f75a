import asyncio
import gc
import json
import re
import socket
import time
import tracemalloc
from contextlib import AsyncExitStack, suppress

import pytest
import yarl

from tests.http.wire import (
    ORIGIN,
    PROXY,
    TRACKER,
    connect,
    exchange,
    generated,
    plain_socket,
    read_response,
    real,
    request,
)
from tests.networks import in_process, until
from vodring.live.content.generated import generate


async def test_the_public_port_changes_nothing_and_fetches_from_no_chosen_address():
    callers = []
    trap = await asyncio.start_server(lambda _, writer: callers.append(writer.close()), "127.0.0.1", 0)
    place = f"127.0.0.1:{trap.sockets[0].getsockname()[1]}"
    fetch = json.dumps(["1", "", 0, 9, TRACKER, [f"http://{place}"], True, "", 0])
    async with trap, in_process(generated(100)) as net:
        for node in (ORIGIN, TRACKER, PROXY):
            for method in ("POST", "PUT", "DELETE", "PATCH", "PURGE"):
                for path in ("/message", "/faults", "/catalog", "/holdings", "/status", "/videos/1"):
                    body = {"from": TRACKER, "faults": [{"target": node}], "holdings": [[PROXY, "1", ["", 0, 9, []]]]}
                    async with net.session.request(method, net.url(node, path), json=body) as response:
                        assert response.status in (404, 405)
            assert (await net.get(node, "/fetch", X_Vodring_Fetch=fetch)).status == 404
            assert net.servers[node].host.up and (node == ORIGIN or not net.node(node).directory)
        for node in (ORIGIN, TRACKER, PROXY):
            for target in (f"http://{place}/videos/1", f"/videos/1?via=http://{place}", f"/videos/1?via={place}"):
                sent = request(target, f"X-Forwarded-Host: {place}", f"X-Vodring-Fetch: {fetch}")
                assert (await exchange(net.url(node), sent.replace(b"test", place.encode())))[2] == generate(
                    "1", 0, 100
                )
            for sent in (request(place, method="CONNECT"), request(f"/videos/http://{place}/"), request(f"//{place}/")):
                assert (await exchange(net.url(node), sent))[0] in (400, 404, 405)
        await net.get(ORIGIN, "/videos/1", X_Vodring_Account="placement")
        assert callers == [] and net.counters(ORIGIN).accounts["placement"] == 0


async def test_too_much_in_one_request_is_refused_with_the_limits_name(caplog):
    async with in_process(generated(100, limits__ranges=2, limits__header=500)) as net:
        for sent, status, words in (
            (request("/videos/1", "Range: bytes=0-0,2-2"), 206, b""),
            (request("/videos/1", "Range: bytes=0-0,2-2,4-4"), 416, b"limits.ranges"),
            (request("/videos/1", "Cookie: " + "x" * 480), 200, b""),
            (request("/videos/1", "Cookie: " + "x" * 510), 431, b"limits.header"),
            (request("/videos/" + "x" * 510), 431, b"limits.header"),
            (b"GET /videos/1 HTTP/1.1\r\nCookie: " + b"x" * 9000, 431, b"limits.header"),
            (request("/videos/1", *(f"H{n}: x" for n in range(70))), 431, b"64 headers"),
            (b"\x16\x03\x01 not HTTP\r\n\r\n", 400, b"bad request"),
            (request("/holdings?first=-1"), 400, b"first"),
        ):
            answer = await exchange(net.url(PROXY), sent)
            assert answer[0] == status and words in answer[2], sent[:60]
    assert caplog.text == ""


async def test_connections_past_the_limit_get_503_until_one_ends():
    async with in_process(generated(100, limits__connections=3)) as net, AsyncExitStack() as stack:
        listener = net.servers[PROXY].public
        streams = [await stack.enter_async_context(connect(net.url(PROXY))) for _ in range(3)]
        status, headers, text = await exchange(net.url(PROXY), request("/videos/1"))
        assert (status, headers["Retry-After"]) == (503, "1") and b"limits.connections" in text
        streams[0][1].close()
        await until(lambda: listener.count == 2)
        assert (await exchange(net.url(PROXY), request("/videos/1")))[0] == 200


@pytest.mark.parametrize("when", ["before a request", "mid-header", "between requests"])
async def test_an_idle_connection_is_closed(when):
    async def trickle():
        writer.write(b"GET /videos/1 HTTP/1.1\r\nCookie: ")
        while True:
            await asyncio.sleep(0.03)
            writer.write(b"x")

    async with in_process(generated(100, limits__idle="300ms")) as net:
        began = time.monotonic()
        async with connect(net.url(ORIGIN)) as (reader, writer), asyncio.timeout(5):
            if when == "between requests":
                writer.write(request("/videos/1"))
                await read_response(reader)
            sending = asyncio.create_task(trickle() if when == "mid-header" else asyncio.sleep(0))
            with suppress(ConnectionResetError):
                assert await reader.read() == b""
            sending.cancel()
        assert time.monotonic() - began > 0.29


async def test_a_reader_that_stops_is_dropped_with_its_transfer():
    async with in_process(generated("1GB", limits__idle="300ms")) as net:
        with plain_socket(net.url(PROXY)) as connection:
            connection.sendall(request("/videos/1"))
            await until(lambda: net.node(ORIGIN).slots.streams)
            await until(lambda: not net.servers[PROXY].public.count and not net.node(ORIGIN).slots.streams)
            assert net.node(PROXY).slots.streams == 0 and net.counters(ORIGIN).origin_sent < 50e6


async def test_a_slow_reader_and_a_slow_source_are_not_idle():
    async def read_slowly():
        with plain_socket(net.url(PROXY)) as connection:
            connection.sendall(request("/videos/1"))
            connection.setblocking(False)
            for _ in range(60):
                await asyncio.get_running_loop().sock_recv(connection, 2**14)
                await asyncio.sleep(0.02)
            assert net.node(PROXY).slots.streams == 1

    async with in_process(generated("1GB", limits__idle="400ms", links__wan__delay="300ms")) as net:
        await read_slowly()


@pytest.mark.parametrize(
    "sent",
    [request("/videos/1", method="HEAD"), request("/videos/1", "If-None-Match: *"), request("/videos/9")],
    ids=["HEAD", "304", "404"],
)
async def test_pipelined_answers_do_not_pile_up_unread(sent):
    async with in_process(generated(100, limits__idle="400ms")) as net:
        listener = net.servers[PROXY].public
        async with connect(net.url(PROXY)) as (_, writer):
            await until(lambda: listener.connections)
            stream, backlog = next(iter(listener.connections)).stream, [0]
            stream.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**12)
            writer.transport.pause_reading()
            writer.write(sent * 5000)
            await until(lambda: not listener.count or backlog.append(stream.get_write_buffer_size()))
        assert 0 < max(backlog) < 2**17 + 1000


@pytest.mark.parametrize("files", [False, True])
@pytest.mark.slow
async def test_unknown_ids_grow_neither_memory_nor_labels(files, tmp_path):
    async def series():
        return set(re.findall(r"^(vodring\S+)", (await net.get(PROXY, "/metrics")).data.decode(), re.MULTILINE))

    async def memory_after(numbers):
        for number in numbers:
            writer.write(request(f"/videos/{number}{'x' * 1000}", f"X-Playback-Session-Id: {number}"))
            assert (await read_response(reader))[0] == 404
        gc.collect()
        yarl.cache_clear()
        return tracemalloc.get_traced_memory()[0]

    (tmp_path / "a.mp4").write_bytes(b"x")
    async with (
        in_process(real(tmp_path) if files else generated(100)) as net,
        connect(net.url(PROXY)) as (reader, writer),
    ):
        before = await series()
        tracemalloc.start()
        try:
            warm = await memory_after(range(150))
            grown = await memory_after(range(150, 400)) - warm
        finally:
            tracemalloc.stop()
        assert grown < 250 * 300  # bytes: room for the loop's cancelled timers, and a third of the ids' own length
        assert await series() == before
