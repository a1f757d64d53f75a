"""catalog.origin, in front of nginx and of small servers that misbehave. All of them are on loopback."""

import asyncio
import gzip
import json
import shutil
import socket
import subprocess
import zlib
from contextlib import asynccontextmanager

import aiohttp
import pytest
from aiohttp import web
from multidict import CIMultiDict

from tests.http.packages import PACKAGES, SIZES, hls_files, playlist, put, rendition, segment, top_of
from tests.http.test_titles import play
from tests.http.wire import ORIGIN, PROXY, exchange, noise, request
from tests.networks import in_process, until, virtual
from vodring.errors import InputError
from vodring.live.content.origin_probe import OriginProbe, is_foreign
from vodring.live.content.remote import library
from vodring.live.content.remote.heads import read_head
from vodring.live.content.remote.upstream import HEADERS_VARIABLE, extra_headers
from vodring.live.content.served import served_catalog

FILM = noise(700_000)
NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


def behind(url, **more):
    return {"catalog.origin": url, "caching.policy": "lru", "network.proxy_cache": "100MB"} | more


class Mock:
    """Serves `files` under /vod/, whole whatever the range, unless `answers` has a handler for the path."""

    def __init__(self, files):
        self.files, self.answers, self.headers, self.seen = files, {}, {}, []

    def count(self, method="GET"):
        return sum(request.method == method for request in self.seen)

    async def handle(self, request):
        self.seen.append(request)
        name = request.path.removeprefix("/vod/")
        if name in self.answers:
            return await self.answers[name](request)
        if name not in self.files:
            return web.Response(status=404)
        data = self.files[name].encode() if isinstance(self.files[name], str) else self.files[name]
        return web.Response(body=data, headers={"ETag": f'"{zlib.crc32(data)}"'} | self.headers)

    def answer(self, name, **response):
        async def handler(_):
            return web.Response(**response)

        self.answers[name] = handler


@asynccontextmanager
async def serving(files):
    mock = Mock(files)
    runner = web.ServerRunner(web.Server(mock.handle), shutdown_timeout=0.01)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    mock.root = f"http://127.0.0.1:{runner.addresses[0][1]}"
    mock.url = f"{mock.root}/vod/"
    try:
        yield mock
    finally:
        await runner.cleanup()


async def test_a_server_that_ignores_ranges_is_read_once():
    async with serving({"a b.mp4": FILM}) as origin, in_process(behind(origin.url)) as net:
        assert json.loads((await net.get(PROXY, "/titles")).data) == []
        part = await net.get(PROXY, "/videos/a%20b.mp4?CMCD=bl%3D1", Range="bytes=300000-")
        assert (part.status, part.data, origin.count()) == (206, FILM[300_000:], 1)
        assert (await net.get(PROXY, "/videos/a%20b.mp4")).data == FILM
        fetched = origin.count()
        assert (await net.get(PROXY, "/videos/a%20b.mp4")).data == FILM and origin.count() == fetched
        assert {seen.raw_path for seen in origin.seen} == {"/vod/a%20b.mp4"}
        assert [title["id"] for title in json.loads((await net.get(PROXY, "/titles")).data)] == ["a b.mp4"]


@pytest.mark.parametrize("package", PACKAGES)
async def test_a_title_is_learnt_from_its_manifest(package):
    files = PACKAGES[package]()
    async with serving(files) as origin, in_process(behind(origin.url)) as net:
        assert (await net.get(PROXY, f"/videos/{top_of(files)}")).data.decode() == files[top_of(files)]
        (title,) = (await served_catalog(net.session, net.url(PROXY))).titles()
        for views, viewer in enumerate("ab", 1):
            assert await play(net, PROXY, title, User_Agent=viewer) == list(map(rendition, SIZES))
            assert net.counters(PROXY).views == views
        assert net.counters(ORIGIN).origin_sent == sum(map(sum, SIZES.values()))


async def test_a_replaced_segment_and_a_compressed_manifest():
    async with serving(files := hls_files()) as origin, in_process(behind(origin.url)) as net:
        origin.headers = {"Cache-Control": "no-cache"}
        origin.answer(
            "master.m3u8", body=gzip.compress(files["master.m3u8"].encode()), headers={"Content-Encoding": "gzip"}
        )
        assert (await net.get(PROXY, "/videos/master.m3u8")).data.decode() == files["master.m3u8"]
        assert (await net.get(PROXY, "/videos/low/2.m4s")).data == segment("low", 1)
        files["low/2.m4s"] = new = noise(99)
        assert (await net.get(PROXY, "/videos/low/2.m4s")).data == new
        assert net.node(PROXY).catalog.title("master.m3u8").renditions[0].size == 1599


async def test_a_title_that_is_slow_to_learn_plays_uncached_meanwhile(monkeypatch):
    async def slow(request):
        await measured.wait()
        del origin.answers["high/3.m4s"]
        return await origin.handle(request)

    monkeypatch.setattr(library, "_WAIT", 0.05)
    async with serving(hls_files()) as origin, in_process(behind(origin.url)) as net:
        measured, origin.answers["high/3.m4s"] = asyncio.Event(), slow
        await net.get(PROXY, "/videos/master.m3u8")
        await until(lambda: origin.count("HEAD"))
        answer = await net.get(PROXY, "/videos/low/1.m4s")
        assert (answer.data, answer.headers["Cache-Status"]) == (segment("low", 0), "proxy-1-1; fwd=bypass")
        measured.set()
        await until(lambda: net.servers[ORIGIN]._files.titles.whole())
        assert (await net.get(PROXY, "/videos/low/1.m4s")).data == segment("low", 0)
        assert (net.counters(PROXY).views, list(net.node(PROXY).holds())) == (1, ["master.m3u8/0"])


@pytest.mark.parametrize("control", ["no-store", "private, max-age=60"])
async def test_what_may_not_be_kept_is_passed_on_each_time(control):
    async with serving({"a.mp4": FILM}) as origin, in_process(behind(origin.url)) as net:
        origin.headers = {"Cache-Control": control, "Set-Cookie": "a=b"}
        for count in (1, 2):
            answer = await net.get(PROXY, "/videos/a.mp4", Range="bytes=5-9")
            assert (answer.status, answer.data, answer.headers["Cache-Control"]) == (206, FILM[5:10], control)
            assert "Set-Cookie" not in answer.headers and origin.count() == count
        assert (await net.get(PROXY, "/videos/a.mp4")).data == FILM
        assert (net.node(PROXY).store.filled, net.counters(ORIGIN).origin_sent) == (0, len(FILM) + 10)


async def test_max_age_spares_the_origin_and_then_ends():
    async with serving(files := {"a.mp4": b"old"}) as origin, in_process(behind(origin.url)) as net:
        origin.headers = {"Cache-Control": "max-age=600"}
        await net.get(PROXY, "/videos/a.mp4")
        asked, files["a.mp4"], files["b.mp4"] = len(origin.seen), b"new", b"old"
        answer = await net.get(PROXY, "/videos/a.mp4")
        assert (answer.data, len(origin.seen)) == (b"old", asked) and "max-age=5" in answer.headers["Cache-Control"]
        origin.headers |= {"Age": "599"}
        await net.get(PROXY, "/videos/b.mp4")
        files["b.mp4"] = b"new"
        await asyncio.sleep(1.05)
        assert (await net.get(PROXY, "/videos/b.mp4")).data == b"new"


@pytest.mark.parametrize(("control", "status"), [("max-age=0", 200), ("max-age=0, must-revalidate", 502)])
async def test_a_stale_copy_is_served_while_the_origin_fails_unless_that_is_forbidden(control, status):
    async with serving({"a.mp4": b"film"}) as origin, in_process(behind(origin.url)) as net:
        origin.headers = {"Cache-Control": control}
        await net.get(PROXY, "/videos/a.mp4")
        origin.answer("a.mp4", status=500)
        assert (await net.get(PROXY, "/videos/a.mp4")).status == status


@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
@pytest.mark.parametrize(("theirs", "ours"), [(404, 404), (403, 403), (410, 410), (500, 502)])
async def test_an_error_is_passed_on_and_not_kept(name, theirs, ours):
    async with serving({name: b"film"}) as origin, in_process(behind(origin.url)) as net:
        origin.answer(name, status=theirs, text="an error page", headers={"Cache-Control": "max-age=600"})
        assert (await net.get(PROXY, f"/videos/{name}")).status == ours
        origin.answers.clear()
        assert (await net.get(PROXY, f"/videos/{name}")).data == b"film"


@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
@pytest.mark.parametrize("control", ["public", "no-store"])
async def test_a_cut_body_never_passes_for_whole(name, control):
    async def cut(request):
        headers = {"ETag": f'"{zlib.crc32(FILM)}"', "Content-Length": str(len(FILM)), "Cache-Control": control}
        await (response := web.StreamResponse(headers=headers)).prepare(request)
        if request.method == "GET":
            await response.write(FILM[:400_000])
            await asyncio.sleep(0.02)
            request.transport.close()
        return response

    async with serving({name: FILM}) as origin, in_process(behind(origin.url)) as net:
        origin.answers[name] = cut
        with pytest.raises(aiohttp.ClientError):
            (await net.get(PROXY, f"/videos/{name}")).raise_for_status()
        origin.answers.clear()
        assert (await net.get(PROXY, f"/videos/{name}")).data == FILM


async def test_a_server_without_head_or_length():
    async def only_get(request):
        if request.method == "HEAD":
            return web.Response(status=405)
        await (response := web.StreamResponse()).prepare(request)
        await response.write(FILM)
        return response

    async with serving({}) as origin, in_process(behind(origin.url)) as net:
        origin.answers["a.mp4"] = only_get
        assert (await net.get(PROXY, "/videos/a.mp4")).data == FILM


async def test_only_urls_below_the_base_are_asked_for():
    async with serving({}) as other, serving({"moved.mp4": b"film"}) as origin, in_process(behind(origin.url)) as net:
        paths = ["../a", "..%2fa", "%2e%2e/a", "%252e%252e/a", "b/../../a", "..%5ca", "..;/a", "/a", "a%0d%0aX:1",
                 f"{other.url}a.mp4", "%2e%2e/a.m3u8"]  # fmt: skip
        for path in paths:
            for route in ("videos", "catalog"):
                assert b"film" not in (await exchange(net.url(PROXY), request(f"/{route}/{path}")))[2]
        assert origin.seen == []
        outside = [f"{other.url}a.mp4", f"{origin.root}/a.mp4", "/vodka/a.mp4", "../a.mp4", "/vod/%2e%2e/a.mp4",
                   "/vod/..%2fa.mp4", other.url.removeprefix("http:") + "a.mp4"]  # fmt: skip
        for number, uri in enumerate(outside):
            origin.answer(f"{number}.mp4", status=302, headers={"Location": uri})
            assert (await net.get(PROXY, f"/videos/{number}.mp4")).status == 502
            origin.files[f"{number}.m3u8"] = playlist("#EXTINF:4,", uri)
            origin.files[f"top{number}.m3u8"] = f"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{uri}\n"
            for name in (f"{number}.m3u8", f"top{number}.m3u8"):
                assert (await net.get(PROXY, f"/videos/{name}")).status == 200
        origin.answer("old.mp4", status=301, headers={"Location": "moved.mp4"})
        assert (await net.get(PROXY, "/videos/old.mp4")).data == b"film"
        assert other.seen == [] and all(seen.raw_path.startswith("/vod/") for seen in origin.seen)
        assert not any("a.mp4" in seen.raw_path for seen in origin.seen)
        assert "is outside catalog.origin" in (await net.get(ORIGIN, "/status")).data.decode()


async def test_extra_headers_reach_the_origin_and_nothing_else(monkeypatch, caplog):
    monkeypatch.setenv(HEADERS_VARIABLE, "Authorization: Bearer hush\r\n\nX-Site:  one \n")
    async with serving({"a.mp4": b"film"}) as origin, in_process(behind(origin.url)) as net:
        origin.answer("b.mp4", status=403, text="Bearer hush is refused", headers={"X-Echo": "hush"})
        origin.answer("c.mp4", status=500, text="hush")
        paths = ["/videos/a.mp4", "/videos/b.mp4", "/videos/c.mp4", "/status", "/metrics", "/holdings", "/catalog"]
        answers = [await net.get(node, path, Cookie="a=b") for node in (PROXY, ORIGIN) for path in paths]
        assert "hush" not in repr([(answer.raw_headers, answer.data) for answer in answers]) + caplog.text
        sent = {tuple(map(seen.headers.get, ("Authorization", "X-Site", "Cookie"))) for seen in origin.seen}
        assert sent == {("Bearer hush", "one", None)}
    monkeypatch.setenv(HEADERS_VARIABLE, "Bearer hush")
    with pytest.raises(InputError, match=r"^VODRING_ORIGIN_HEADERS: line 1 is not a header;((?!hush).)*$"):
        extra_headers()


async def test_listed_paths_are_played_and_a_bad_one_is_named():
    async with serving(hls_files() | {"a.mp4": FILM}) as origin:
        settings = behind(origin.url) | {"catalog.paths": ["master.m3u8", "a.mp4"], "workload.views": 20}
        assert (await asyncio.to_thread(virtual, settings))["views"] == 20
        with pytest.raises(InputError, match=r"catalog\.paths: b\.mp4: the origin answers 404"):
            await asyncio.to_thread(virtual, settings | {"catalog.paths": ["b.mp4"]})
        async with in_process(behind(origin.url)) as net:
            catalog = await served_catalog(net.session, net.url(PROXY), settings["catalog.paths"])
            assert [title.id for title in catalog.titles()] == settings["catalog.paths"]
            del origin.files["low/1.m4s"]
            origin.files["other.m3u8"] = playlist("#EXTINF:4,", "low/1.m4s")
            with pytest.raises(InputError, match=r"low/1\.m4s: missing"):
                await served_catalog(net.session, net.url(PROXY), ["other.m3u8"])


async def test_another_server_at_the_origins_address_is_named(caplog):
    async with serving({}) as other, in_process({"catalog.videos": 1}) as net:
        assert await is_foreign(net.session, net.servers[ORIGIN].addresses[ORIGIN].peer_url) is False
        await (probe := OriginProbe(net.session, other.root)).run()
        assert probe.foreign and f"{other.root} is not a vodring origin" in caplog.text


@pytest.mark.parametrize(
    ("headers", "fresh", "rule"),
    [
        ({"Cache-Control": "max-age=60, s-maxage=10"}, 10, "binding"),
        ({"Cache-Control": 'Max-Age="60"', "Age": "15"}, 45, "stated"),
        ({"Cache-Control": "max-age=soon"}, 0, "stated"),
        ({"Expires": "Thu, 01 Jan 1970 00:20:00 GMT"}, 200, "stated"),
        ({"Expires": "0"}, 0, "stated"),
        ({"Last-Modified": "Thu, 01 Jan 1970 00:16:20 GMT"}, 2, "assumed"),
        ({"Last-Modified": "Thu, 01 Jan 1970 00:00:01 GMT"}, 5, "assumed"),
    ],
)
def test_freshness_follows_the_rfc(headers, fresh, rule):
    head = read_head(200, CIMultiDict(headers), now=1000, longest_assumed=5)
    assert (head.fresh, head.rule) == (fresh, rule)


@pytest.fixture
def nginx(tmp_path):
    """Its URL for the folder tmp_path/vod."""
    if not NGINX:
        pytest.skip("needs nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    temporary = "".join(f"{kind}_temp_path temp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    configuration = f"""daemon off; master_process off; pid pid; events {{}}
        http {{ access_log access.log; {temporary} server {{ listen 127.0.0.1:{port}; root {tmp_path};
            location /vod/closed/ {{ deny all; }}
            location /vod/whole/ {{ max_ranges 0; expires 1h; }} }} }}"""
    put(tmp_path, {"nginx.conf": configuration})
    with subprocess.Popen([NGINX, "-p", str(tmp_path), "-c", "nginx.conf", "-e", "error.log"]) as process:
        try:
            asyncio.run(until((tmp_path / "pid").exists))
            yield f"http://127.0.0.1:{port}/vod"
        finally:
            process.terminate()


@pytest.mark.slow
async def test_nginx_as_the_origin(nginx, tmp_path):
    files = {"a.mp4": FILM, "empty.mp4": b"", "closed/a.mp4": b"x", "whole/a.mp4": FILM}
    put(tmp_path / "vod", hls_files() | files)
    async with in_process(behind(nginx)) as net:
        for path in ("a.mp4", "whole/a.mp4"):
            assert (await net.get(PROXY, f"/videos/{path}", Range="bytes=-400000")).data == FILM[-400_000:]
            for _ in range(2):
                assert (answer := await net.get(PROXY, f"/videos/{path}")).data == FILM
            assert answer.headers["Cache-Status"] == "proxy-1-1; hit"
        statuses = [(await net.get(PROXY, f"/videos/{path}")).status for path in ("empty.mp4", "b.mp4", "closed/a.mp4")]
        assert statuses == [200, 404, 403]
        (title,) = (await served_catalog(net.session, net.url(PROXY), ["master.m3u8"])).titles()
        views = net.counters(PROXY).views
        assert await play(net, PROXY, title) == list(map(rendition, SIZES))
        assert net.counters(PROXY).views == views + 1
        put(tmp_path / "vod", {"a.mp4": b"new"})
        async with asyncio.timeout(10):
            while (data := (await net.get(PROXY, "/videos/a.mp4")).data) != b"new":
                assert data == FILM
