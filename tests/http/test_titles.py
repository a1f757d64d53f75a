"""Titles over HTTP: generated ladders and folders, their documents, CMCD and CORS."""

import asyncio
import json
from urllib.parse import quote

import m3u8
import pytest
from multidict import CIMultiDict

from tests.http.packages import INIT, PACKAGES, SIZES, hls_files, hls_ranges, playlist, put, rendition, segment, top_of
from tests.http.wire import ORIGIN, PROXY, TRACKER, generated, noise, parts_of, path_of, real
from tests.networks import in_process, until, virtual
from vodring.errors import InputError
from vodring.live.content.generated import generate
from vodring.live.content.served import served_catalog
from vodring.live.content.urls import documents, locate
from vodring.live.http.cmcd import read_cmcd
from vodring.scenario import scenario_from

NO_ROUNDS = {"catalog.recheck": "1h"}


def ladder(**more):
    settings = generated(None, **more)
    return settings | {"catalog.ladder": ["8kbit/s", "2kbit/s"], "catalog.duration": "10s", "catalog.segment": "4s"}


@pytest.mark.parametrize("shrink", [1, 7, 3000])
async def test_a_generated_ladder_is_hls_and_one_playing_is_one_view(shrink):
    async with in_process(ladder(live__shrink=shrink)) as net:
        master = m3u8.loads((await net.get(PROXY, "/videos/2/master.m3u8")).data.decode(), "/videos/2/")
        assert [entry.stream_info.bandwidth for entry in master.playlists] == [round(r / shrink) for r in (2000, 8000)]
        for rung, entry in enumerate(master.playlists):
            media = m3u8.loads((await net.get(PROXY, entry.absolute_uri)).data.decode(), entry.absolute_uri)
            assert [piece.duration for piece in media.segments] == [4, 4, 2] and media.is_endlist
            assert net.counters(PROXY).views == rung
            answers = [await net.get(PROXY, piece.absolute_uri) for piece in media.segments]
            size = -(-(2500, 10_000)[rung] // shrink)
            assert b"".join(answer.data for answer in answers) == generate(f"2/{rung}", 0, size)
        assert (net.counters(PROXY).views, sum(net.counters(PROXY).served.values())) == (1, 12_500)
        tail = await net.get(PROXY, "/videos/2/1/1.ts", Range="bytes=-1")
        assert (tail.data, tail.headers["Cache-Status"]) == (answers[1].data[-1:], "proxy-1-1; hit")
        for path in ("2/1/3.ts", "2/1/01.ts", "2/2/0.ts", "2/index.m3u8", "4/master.m3u8", "2/0/master.m3u8"):
            assert (await net.get(PROXY, f"/videos/{path}")).status == 404
        titles = json.loads((await net.get(PROXY, "/titles")).data)
        assert [(t["id"], t["duration"], len(t["renditions"])) for t in titles] == [(n, 10, 2) for n in "123"]


async def play(net, node, title, **headers):
    """Fetches every document and segment as the load generator finds them. Returns each rendition's bytes."""
    played = []
    for video in title.videos:
        for path, span in documents(video):
            wanted = {"Range": f"bytes={span[0]}-{span[1] - 1}"} if span else {}
            assert (await net.get(node, path_of(path), **wanted, **headers)).status == (206 if span else 200)
        data = b""
        while len(data) < video.size:
            place = locate(video, len(data), 1)
            start, end = place.in_file(*place.span, 1)
            data += (await net.get(node, path_of(place.path), Range=f"bytes={start}-{end - 1}", **headers)).data
        played.append(data)
    return played


@pytest.mark.parametrize("package", PACKAGES)
async def test_a_folders_title_is_one_view_and_then_all_hits(tmp_path, package):
    files = PACKAGES[package]()
    async with in_process(real(put(tmp_path / "é 1", files).parent)) as net:
        (title,) = (await served_catalog(net.session, net.url(PROXY))).titles()
        assert title.id == f"é 1/{top_of(files)}"
        counters, size = net.counters(PROXY), sum(map(sum, SIZES.values()))
        for views, viewer in enumerate("ab", 1):
            assert await play(net, PROXY, title, User_Agent=viewer) == list(map(rendition, SIZES))
            assert (counters.views, net.counters(ORIGIN).origin_sent) == (views, size)
        assert (counters.served["local"], counters.served["origin"]) == (size, size)
        for node in (ORIGIN, TRACKER, PROXY):
            for name, content in files.items():
                content = content.encode() if isinstance(content, str) else content
                assert (await net.get(node, path_of(f"é 1/{name}"))).data == content


async def test_ranges_cross_between_an_initialisation_segment_and_media(tmp_path):
    whole = hls_ranges()["low/all.mp4"]
    async with in_process(real(put(tmp_path, hls_ranges()))) as net:
        assert (await net.get(PROXY, "/videos/low/all.mp4", Range="bytes=0-89")).data == INIT
        assert net.counters(PROXY).views == 0
        assert (await net.get(PROXY, "/videos/low/all.mp4", Range="bytes=80-1500")).data == whole[80:1501]
        several = await net.get(PROXY, "/videos/low/all.mp4", Range="bytes=-9,0-9,85-99")
        assert [data for _, data in parts_of(several)] == [whole[-9:], whole[:10], whole[85:100]]
        assert net.counters(PROXY).views == 1


async def test_reading_one_file_whole_and_then_its_start_is_one_view_until_the_manifest_is_read_again(tmp_path):
    async with in_process(real(put(tmp_path, hls_ranges()))) as net:
        for views in (1, 2):
            await net.get(PROXY, "/videos/master.m3u8")
            for wanted in ("0-89", "0-", "0-999"):
                await net.get(PROXY, "/videos/low/all.mp4", Range=f"bytes={wanted}")
            assert net.counters(PROXY).views == views


@pytest.mark.parametrize("policy", ["lru", "chunk-lru", "rppcl", "two-phase"])
async def test_a_replaced_playlist_is_new_and_whole_at_once(tmp_path, policy):
    put(tmp_path, {"1.ts": noise(500), "2.ts": noise(600)})
    async with in_process(real(tmp_path, caching__policy=policy, links__wan__delay="5ms") | NO_ROUNDS) as net:
        for count in (1, 2, 1, 2):
            text = playlist(*(f"#EXTINF:4,\n{number + 1}.ts" for number in range(count)))
            put(tmp_path, {"index.m3u8": text})
            for headers in ({}, {"Cache_Control": "no-cache"}):
                answer = await net.get(PROXY, "/videos/index.m3u8", **headers)
                assert (answer.status, answer.data.decode(), answer.headers["Cache-Control"]) == (200, text, "no-cache")
        assert (await net.get(PROXY, "/videos/index.m3u8", If_None_Match=answer.headers["ETag"])).status == 304
        assert net.counters(PROXY).views == 0
        (title,) = json.loads((await net.get(PROXY, "/titles")).data)
        assert (title["id"], title["duration"], title["renditions"][0]["size"]) == ("index.m3u8", 8, 1100)


async def test_documents_are_never_redirected(tmp_path):
    settings = real(put(tmp_path, hls_files()), caching__policy="two-phase", network__proxy_cache="10B")
    async with in_process(settings) as net:
        for path in ("master.m3u8", "low/index.m3u8", "secret", "low/init.mp4"):
            assert (await net.get(PROXY, f"/videos/{path}")).status == 200
        first = await net.get(PROXY, "/videos/low/1.m4s?CMCD=sid%3D%22a%22")
        assert first.status == 307 and first.headers["Location"].endswith("1.m4s?via=proxy-1-1&CMCD=sid%3D%22a%22")


async def test_a_replaced_segment_replaces_only_its_rendition(tmp_path):
    async with in_process(real(put(tmp_path, hls_files())) | NO_ROUNDS) as net:
        for path in ("low/1.m4s", "low/2.m4s", "high/1.m4s"):
            await net.get(PROXY, f"/videos/{path}")
        put(tmp_path, {"low/1.m4s": (new := noise(777))})
        assert (await net.get(PROXY, "/videos/low/1.m4s")).data in (segment("low", 0), new)
        assert (await net.get(PROXY, "/videos/low/1.m4s")).data == new
        assert (await net.get(PROXY, "/videos/low/2.m4s")).data == segment("low", 1)
        assert (await net.get(PROXY, "/videos/high/1.m4s")).headers["Cache-Status"] == "proxy-1-1; hit"
        (tmp_path / "low/3.m4s").unlink()
        assert (await net.get(PROXY, "/videos/low/3.m4s")).status == 404
        assert (await net.get(PROXY, "/videos/low/2.m4s")).data == segment("low", 1)
        assert "low/3.m4s: missing" in json.loads((await net.get(PROXY, "/status")).data)["problems"][0]
        with pytest.raises(InputError, match=r"low/3\.m4s: missing"):
            await served_catalog(net.session, net.url(PROXY))


async def test_a_cached_title_starts_while_the_origin_is_down(tmp_path):
    async with in_process(real(put(tmp_path, hls_ranges()))) as net:
        (title,) = net.node(PROXY).catalog.titles()
        await net.get(PROXY, "/videos/master.m3u8")
        await play(net, PROXY, title)
        net.servers[ORIGIN].stop()
        assert (await net.get(PROXY, "/videos/master.m3u8")).headers["Cache-Status"] == "proxy-1-1; hit; detail=stale"
        assert await play(net, PROXY, title) == list(map(rendition, SIZES))


async def test_an_opening_that_two_titles_share_counts_for_the_one_being_played(tmp_path):
    files = {f"{name}.m3u8": playlist("#EXTINF:4,\nlogo.ts", f"#EXTINF:4,\n{name}.ts") for name in "ab"}
    async with in_process(real(put(tmp_path, files | {"logo.ts": b"logo", "a.ts": b"a", "b.ts": b"b"}))) as net:
        for path in ("b.m3u8", "logo.ts", "b.ts"):
            await net.get(PROXY, f"/videos/{path}")
        assert (net.counters(PROXY).views, list(net.node(PROXY).holds())) == (1, ["b.m3u8/0"])


async def test_what_is_not_cached_is_judged_by_the_new_file(tmp_path):
    put(tmp_path, {"a.mp4": noise(1000)})
    async with in_process(real(tmp_path, caching__policy="none", links__wan__delay="20ms") | NO_ROUNDS) as net:
        etag = (await net.get(PROXY, "/videos/a.mp4")).headers["ETag"]
        await until(lambda: not net.servers[PROXY].listing._checks)
        put(tmp_path, {"a.mp4": (new := noise(2000, 1))})
        assert (await net.get(PROXY, "/videos/a.mp4", Range="bytes=1500-1599")).data == new[1500:1600]
        etag = (await net.get(PROXY, "/videos/a.mp4")).headers["ETag"]
        await until(lambda: not net.servers[PROXY].listing._checks)
        put(tmp_path, {"a.mp4": (new := noise(2000, 2))})
        assert (await net.get(PROXY, "/videos/a.mp4", If_None_Match=etag)).data == new


def test_a_folders_titles_play_in_virtual_time(tmp_path):
    result = virtual(real(put(tmp_path, hls_files()), workload__views=20))
    assert result["views"] == 20 and 2400 <= result["quality"]["mean_bitrate"] <= 9000


@pytest.mark.parametrize("where", ["query", "headers"])
async def test_cmcd_names_the_view_and_is_no_part_of_the_cache_key(where, monkeypatch):
    async with in_process(ladder()) as net:
        asks, serve = [], net.node(PROXY).serve_viewer
        monkeypatch.setattr(net.node(PROXY), "serve_viewer", lambda ask, sink: asks.append(ask) or serve(ask, sink))
        for session, path in (("a", "0/1.ts"), ("a", "1/2.ts"), ("b", "0/1.ts")):
            request, named = 'bl=3900,nor="r13.m4s,sid=x"', f'sid="{session}"'
            if where == "query":
                answer = await net.get(PROXY, f"/videos/1/{path}?CMCD={quote(f'{request},{named}')}")
            else:
                answer = await net.get(PROXY, f"/videos/1/{path}", CMCD_Request=request, CMCD_Session=named)
        assert [(ask.viewer, ask.lead) for ask in asks] == [("a", 3.9), ("a", 3.9), ("b", 3.9)]
        assert (net.counters(PROXY).views, answer.headers["Cache-Status"]) == (2, "proxy-1-1; hit")


@pytest.mark.parametrize(
    ("text", "read"),
    [('bl=(2100;v 900;a),sid="s"', ("s", 2.1)), ("bl=-1,su,sid", ("", None)), ("bl=" + "9" * 99, ("", None))],
)
def test_odd_cmcd_is_read_or_ignored(text, read):
    assert read_cmcd(CIMultiDict(), f"a=b&CMCD={quote(text)}") == read


@pytest.mark.parametrize("cors", [[], ["*"], ["HTTP://Localhost:3000/"]])
async def test_cors_lets_the_listed_pages_read_videos(cors):
    page = "http://localhost:3000"
    allowed = cors and ("*" if cors == ["*"] else page)
    async with in_process(ladder(network__cors=cors)) as net:
        for path in ("/videos/1/master.m3u8", "/videos/1/0/0.ts", "/videos/none", "/titles"):
            headers = (await net.get(PROXY, path, Origin=page, Range="bytes=0-9")).headers
            assert headers.getall("Access-Control-Allow-Origin", []) == ([allowed] if cors else [])
            assert ("Content-Range" in headers.get("Access-Control-Expose-Headers", "")) == bool(cors)
        asking = {"Access_Control_Request_Headers": "cmcd-session, range", "Access_Control_Request_Method": "GET"}
        answer = await net.get(PROXY, "/videos/1/0/0.ts", "OPTIONS", Origin=page, **asking)
        assert answer.status == (204 if cors else 405)
        assert not cors or answer.headers["Access-Control-Allow-Headers"] == "cmcd-session, range"
        other = await asyncio.gather(
            *(net.get(PROXY, path, Origin="http://other.test") for path in ("/titles", "/status"))
        )
        assert ["Access-Control-Allow-Origin" in answer.headers for answer in other] == [cors == ["*"], False]


URL = "http://127.0.0.1:1/vod/"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ladder": []}, "between 1 and 32"),
        ({"ladder": ["1Mbit/s", "1000kbit/s"]}, "listed twice"),
        ({"ladder": ["1Mbit/s"], "segment": "1ms"}, "lengthen segment"),
        ({"ladder": ["1Mbit/s", "2Mbit/s"], "videos": 3_000_000}, "lower videos"),
        ({"ladder": ["1Mbit/s"], "size": "1GB"}, "remove size"),
        ({"ladder": ["1Mbit/s"], "directory": "films"}, "ladder is for generated titles"),
        ({"movie": "movie.json", "origin": URL}, "movie is for generated titles"),
        ({"directory": "films", "origin": URL}, "keep one"),
        ({"paths": ["a.mp4"]}, "set catalog.origin too"),
        ({"origin": URL, "paths": ["../a.mp4"]}, "not a path below"),
        *(
            ({"origin": url}, "an HTTP or HTTPS address")
            for url in ("host/vod", "ftp://host/", "http://", "http://h:x")
        ),
        *(({"origin": url}, "VODRING_ORIGIN_HEADERS") for url in ("http://me:hush@host/", "http://host/?token=hush")),
    ],
)
def test_keys_that_do_not_fit_are_refused(table, message):
    with pytest.raises(InputError, match=message) as refused:
        scenario_from({"catalog": table})
    assert "hush" not in str(refused.value)


def test_a_ladder_beside_a_movie_must_be_the_movies(tmp_path):
    movie = {"segment_duration_ms": 2000, "bitrates_kbps": [100, 300], "segment_sizes_bits": [[2e5, 6e5]]}
    table = {"movie": str(put(tmp_path, {"movie.json": json.dumps(movie)}) / "movie.json")}
    assert scenario_from({"catalog": table | {"ladder": ["300kbit/s", "100kbit/s"]}}).catalog.movie
    with pytest.raises(InputError, match=r"differs from the bit rates in movie\.json"):
        scenario_from({"catalog": table | {"ladder": ["300kbit/s"]}})
