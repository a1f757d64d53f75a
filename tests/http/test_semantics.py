"""RFC 9110 and RFC 9211, on every kind of node."""

import os

import pytest

from tests.http.wire import (
    ORIGIN,
    PROXY,
    TRACKER,
    cache_prefix,
    connect,
    exchange,
    generated,
    noise,
    parts_of,
    read_response,
    real,
    request,
)
from tests.networks import in_process
from vodring.live.content.generated import generate

NODES = (ORIGIN, TRACKER, PROXY)
N = 1000
RANGES = {
    "bytes=0-": (0, N), "bytes=0-0": (0, 1), "bytes=999-": (999, N), "bytes=-1": (999, N), "bytes=-5000": (0, N),
    "bytes=100-32767": (100, N), "BYTES=7-9": (7, 10), "bytes=5-9,5000-": (5, 10), "bytes=0-20,10-30": (0, 31),
    "bytes=1000-": 416, "bytes=-0": 416, "bytes=" + "9" * 5000 + "-": 416, "bytes=" + "1-1," * 17: 416,
    "bytes=9-5": 200, "bytes=a-b": 200, "bytes=": 200, "seconds=0-1": 200,
}  # fmt: skip


def steady(response):
    changing = ("Date", "Cache-Status", "X-Vodring-Source")
    return response.status, response.data, {k: v for k, v in response.headers.items() if k not in changing}


@pytest.mark.parametrize("shrink", [1, 7, 1000])
@pytest.mark.parametrize("policy", ["lru", "rppcl"])
async def test_ranges_are_the_same_on_every_node_cold_and_warm(policy, shrink):
    size = N * shrink - shrink // 2  # the last byte on the wire stands for fewer than the others
    settings = generated(size, live__shrink=shrink, caching__policy=policy, network__tracker_cache="100MB")
    async with in_process(settings | {"catalog.videos": len(RANGES), "catalog.block": 100 * shrink + 1}) as net:
        for number, (header, expected) in enumerate(RANGES.items(), 1):
            path, whole = f"/videos/{number}", generate(str(number), 0, N)
            answers = [await net.get(node, path, Range=header) for node in NODES]
            assert (await net.get(PROXY, path)).data == whole
            answers += [await net.get(node, path, Range=header) for node in NODES]
            first = answers[0]
            assert all(steady(answer) == steady(first) for answer in answers), header
            if expected == 416:
                assert (first.status, first.headers["Content-Range"]) == (416, f"bytes */{N}")
            elif expected == 200:
                assert (first.status, first.data, first.headers.get("Content-Range")) == (200, whole, None)
            else:
                start, end = expected
                assert (first.status, first.data) == (206, whole[start:end])
                assert first.headers["Content-Range"] == f"bytes {start}-{end - 1}/{N}"


@pytest.mark.parametrize("shrink", [1, 7])
async def test_several_ranges_come_in_the_order_asked(shrink):
    whole = generate("1", 0, N)
    async with in_process(generated(N * shrink, live__shrink=shrink)) as net:
        for node in (*NODES, PROXY):
            response = await net.get(node, "/videos/1", Range="bytes=-10, 0-0,2000-,500-599")
            assert response.status == 206 and "Content-Range" not in response.headers
            assert parts_of(response) == [
                ("bytes 990-999/1000", whole[990:]),
                ("bytes 0-0/1000", whole[:1]),
                ("bytes 500-599/1000", whole[500:600]),
            ]


async def test_conditions_are_the_same_on_every_node_cold_and_warm(tmp_path):
    (tmp_path / "a.mp4").write_bytes(noise(N))
    os.utime(tmp_path / "a.mp4", (0, 784111777.5))
    before, then, after = (f"Sun, 06 Nov 1994 08:49:{second} GMT" for second in (36, 37, 38))
    async with in_process(real(tmp_path)) as net:
        head = await net.get(ORIGIN, "/videos/a.mp4", "HEAD")
        tag = head.headers["ETag"]
        assert head.headers["Last-Modified"] == then
        cases = [
            (304, {"If_None_Match": tag}), (304, {"If_None_Match": f'"x,y", W/{tag}'}), (304, {"If_None_Match": "*"}),
            (304, {"If_Modified_Since": then}), (304, {"If_Modified_Since": "Sunday, 06-Nov-94 08:49:37 GMT"}),
            (304, {"If_Modified_Since": "Sun Nov  6 08:49:38 1994"}),
            (412, {"If_Match": '"x"'}), (412, {"If_Match": f"W/{tag}"}), (412, {"If_Unmodified_Since": before}),
            (412, {"If_Match": '"x"', "If_None_Match": tag}),
            (206, {"If_Match": tag, "If_Unmodified_Since": before}), (206, {"If_Match": "*"}),
            (206, {"If_None_Match": '"x"', "If_Modified_Since": after}), (206, {"If_Modified_Since": before}),
            (206, {"If_Modified_Since": "soon"}), (206, {"If_Modified_Since": f"{after}, {after}"}),
            (206, {"If_Unmodified_Since": then}), (206, {"If_Range": tag}), (206, {"If_Range": then}),
            (200, {"If_Range": '"x"'}), (200, {"If_Range": f"W/{tag}"}), (200, {"If_Range": after}),
        ]  # fmt: skip
        for node in (*NODES, PROXY):
            for status, headers in cases:
                response = await net.get(node, "/videos/a.mp4", Range="bytes=5-9", **headers)
                assert (response.status, response.headers["ETag"]) == (status, tag), (node, headers)
                assert status == 412 or response.data == {200: noise(N), 206: noise(N)[5:10], 304: b""}[status]
            two_lines = request("/videos/a.mp4", 'If-None-Match: "x"', f"If-None-Match: {tag}")
            assert (await exchange(net.url(node), two_lines))[0] == 304
            assert (await net.get(node, "/videos/b.mp4", If_Match="*")).status == 404


async def test_cache_status_and_source_say_what_was_held():
    async def said(node, method="GET", **headers):
        response = await net.get(node, "/videos/1", method, **headers)
        return response.headers["Cache-Status"], response.headers.get("X-Vodring-Source")

    async with in_process(generated(N, caching__policy="none")) as net:
        assert await said(ORIGIN) == await said(ORIGIN, "HEAD") == ("origin; detail=origin", "origin")
        assert await said(TRACKER) == ("tracker-1; fwd=uri-miss", "origin")
        assert await said(PROXY) == ("proxy-1-1; fwd=uri-miss", "origin")
        await cache_prefix(net, "1", 400)
        assert await said(PROXY, Range="bytes=0-399") == ("proxy-1-1; hit", "local")
        assert await said(PROXY, Range="bytes=0-0,9-9") == ("proxy-1-1; hit", "local")
        assert await said(PROXY, Range="bytes=0-0,900-") == ("proxy-1-1; fwd=partial", "local")
        assert await said(PROXY) == await said(PROXY, "HEAD") == ("proxy-1-1; fwd=partial", "local")
        assert await said(PROXY, Range="bytes=400-") == ("proxy-1-1; fwd=partial", "origin")
        assert await said(PROXY, If_None_Match="*") == ("proxy-1-1; fwd=partial", None)


async def test_head_has_the_headers_of_get_and_is_no_view():
    async with in_process(generated(N)) as net:
        heads = [await net.get(node, "/videos/1", "HEAD", Range="bytes=0-1") for node in NODES]
        assert net.counters(PROXY).views == net.counters(ORIGIN).origin_sent == 0
        for node, head in zip(NODES, heads, strict=True):
            assert steady(head) == (200, b"", steady(await net.get(node, "/videos/1"))[2])


@pytest.mark.parametrize("node", NODES)
async def test_http_1_0_closes_unless_asked_not_to_and_gets_no_chunks(node):
    async with in_process(generated(N)) as net, connect(net.url(node)) as (reader, writer):
        writer.write(request("/videos/1", "Connection: keep-alive", "X-Vodring-Frames: 1", version="1.0"))
        _, headers, data = await read_response(reader)
        assert (headers["Connection"], data) == ("keep-alive", generate("1", 0, N))
        writer.write(b"GET /videos/2 HTTP/1.0\r\nRange: bytes=1-2\r\n\r\n")
        assert (await read_response(reader))[2] == generate("2", 1, 3)
        assert await reader.read() == b""


@pytest.mark.parametrize("node", NODES)
async def test_pipelined_requests_are_answered_in_order(node):
    size = 600_000
    steps = [
        (request("/videos/1"), 200, generate("1", 0, size)),
        (request("/videos/2", method="HEAD"), 200, None),
        (request("/videos/9", method="HEAD"), 404, None),
        (request("/videos/2", "If-None-Match: *"), 304, b""),
        (request("/videos/2", "Content-Length: 3", "Range: bytes=-4") + b"abc", 206, generate("2", size - 4, size)),
        (request("/healthz"), 200, b"ok\n"),
    ] * 8
    async with in_process(generated(size)) as net, connect(net.url(node)) as (reader, writer):
        writer.write(b"".join(sent for sent, _, _ in steps))
        for _, status, data in steps:
            assert (await read_response(reader, body=data is not None))[::2] == (status, data or b"")


async def test_without_the_origin_a_body_is_never_short_and_complete():
    async with in_process(generated(N, caching__policy="none")) as net:
        await cache_prefix(net, "1", 400)
        net.servers[ORIGIN].stop()
        assert (await net.get(PROXY, "/videos/1", Range="bytes=0-399")).data == generate("1", 0, 400)
        assert (await net.get(PROXY, "/videos/2")).status == 502
        async with connect(net.url(PROXY)) as (reader, writer):
            writer.write(request("/videos/1"))
            assert (await read_response(reader, body=False))[1]["Content-Length"] == str(N)
            assert await reader.read() == generate("1", 0, 400)
