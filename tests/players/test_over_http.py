"""Players over real HTTP on loopback: against a plain web server, and against our own nodes."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from multidict import CIMultiDict

from tests.networks import in_process, until
from vodring.live.clock import LiveClock
from vodring.live.content.generated import generate, matches
from vodring.live.content.urls import Document, File, FileSegments
from vodring.live.peers.client import open_session
from vodring.model.catalog import Title, Video, generate_catalog
from vodring.model.piece import on_wire
from vodring.scenario import scenario_from
from vodring_loadgen.players.cache_status import source_named_by
from vodring_loadgen.players.factory import player_for
from vodring_loadgen.players.http_target import HttpTarget, with_path
from vodring_loadgen.players.player import PlayerContext
from vodring_loadgen.workload.visit import LoggedRequest, Visit

# The segments' sizes are no multiples of shrink.
LADDER = {
    "catalog.videos": 1, "catalog.duration": "14s", "catalog.ladder": ["333kbit/s", "777kbit/s"],
    "live.speedup": 4, "live.shrink": 70,
}  # fmt: skip


def is_generated(video, piece):
    size = on_wire(piece.end, piece.shrink) - on_wire(piece.start, piece.shrink)
    return len(piece.data) == size and matches(video.id, on_wire(piece.start, piece.shrink), piece.data)


async def play(settings, urls, ours=False, title=None, requests=lambda title: (), meanwhile=None):
    scenario = scenario_from({}, settings)
    title = title or next(generate_catalog(scenario.catalog, scenario.seed).titles())
    video, live = title.renditions[-1], scenario.live
    visit = Visit(0, 0.0, "proxy-1-1", video, ((0, video.size),), True, title if video.title else None, requests(title))
    async with open_session() as session:
        clock, target = LiveClock(live.speedup), HttpTarget(session, urls, live, ours, scenario.workload.failover)
        stand_ins = {} if ours else {f"proxy-1-{number}": name for number, name in enumerate(urls, 1)}
        context = PlayerContext(scenario, clock, target, "run", is_generated, live.shrink, stand_ins)
        player = player_for(context, visit, clock.now())
        await asyncio.gather(player.watch(), *([meanwhile(player)] if meanwhile else []))
        return player


def generated_files():
    files = {"1/master.m3u8": b"#EXTM3U"}
    for video in generate_catalog(scenario_from({}, LADDER).catalog, 1):
        files[f"{video.id}/index.m3u8"] = b"#EXTM3U"
        for index in range(len(video.segments)):
            files[f"{video.id}/{index}.ts"] = generate(
                video.id, *(on_wire(at, 70) for at in video.segments.span(index))
            )
    return files


@asynccontextmanager
async def web_server(files, spoil=lambda path, response: None):
    """Yields its URL and the requests that it has had."""
    seen = []

    async def handle(request):
        seen.append(request)
        body, wanted = files[request.match_info["path"]], request.http_range
        response = web.Response(body=body[wanted])
        if "Range" in request.headers:
            response.set_status(206)
            response.headers["Content-Range"] = f"bytes {wanted.start}-{wanted.stop - 1}/{len(body)}"
        spoil(request.match_info["path"], response)
        return response

    app = web.Application()
    app.router.add_get("/cdn/videos/{path:.*}", handle)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}/cdn", seen
    finally:
        await runner.cleanup()


def paths(seen):
    return [request.match_info["path"] for request in seen]


async def test_a_player_fetches_manifests_then_whole_segments_with_cmcd_and_the_targets_query():
    async with web_server(generated_files()) as (url, seen):
        player = await play(LADDER, {"cache": f"{url}/?token=a%2Fb"})
    assert (player.outcome, player.corrupt, player.rungs) == ("completed", False, [0, 1, 1, 1])
    assert paths(seen) == [
        "1/master.m3u8", "1/0/index.m3u8", "1/0/0.ts", "1/1/index.m3u8", "1/1/1.ts", "1/1/2.ts", "1/1/3.ts",
    ]  # fmt: skip
    assert {(r.raw_path.partition("?")[2], r.headers["CMCD-Session"], "Range" in r.headers) for r in seen} == {
        ("token=a%2Fb", 'sid="run.0",st=v', False)
    }
    assert [seen[n].headers["CMCD-Object"] for n in (0, 2, 6)] == ["ot=m", "br=333,d=4000,ot=v", "br=777,d=2000,ot=v"]
    assert seen[2].headers["CMCD-Request"] == "bl=0,su" and seen[6].headers["CMCD-Request"].endswith("00")
    assert sum(player.by_source.values()) == 166_500 + 971_250


async def test_byte_ranges_initialisation_segments_and_audio_are_fetched_as_the_manifest_says():
    def track(name, size):
        file, span = File(f"{name}.mp4", 100 + 2 * size, "v", 0), (0, 100)
        documents = [Document(f"{name}.m3u8"), Document(file.path, span)]
        cuts = FileSegments([0, size, 2 * size], [0, 2, 4], [file] * 2, [100, 100 + size], documents)
        return Video(name, 2 * size, 4, title="all.m3u8", segments=cuts)

    title = Title("all.m3u8", 4, (track("v", 5000),), (2500,), (track("a", 500),))
    files = {f"{video.id}.mp4": bytes(100) + generate(video.id, 0, video.size) for video in title.videos}
    async with web_server(files | dict.fromkeys(["all.m3u8", "v.m3u8", "a.m3u8"], b"#")) as (url, seen):
        player = await play({}, {"cache": url}, title=title)
    assert (player.outcome, player.corrupt, player.watched) == ("completed", False, 4)
    said = [f"{r.match_info['path']} {r.headers.get('Range', '')[6:]} {r.headers['CMCD-Object'][-1]}" for r in seen]
    assert said == [
        "all.m3u8  m", "v.m3u8  m", "v.mp4 0-99 i", "v.mp4 100-5099 v",
        "a.m3u8  m", "a.mp4 0-99 i", "a.mp4 100-599 a", "v.mp4 5100-10099 v", "a.mp4 600-1099 a",
    ]  # fmt: skip


def cut_short(path, response):
    if path == "1/1/2.ts":
        response.headers["Content-Length"] = str(len(response.body))
        response.body = response.body[:1000]
        response.force_close()


def wrong_byte(path, response):
    if path == "1/1/2.ts":
        response.body = response.body[:-1] + bytes([response.body[-1] ^ 1])


def no_playlist(path, response):
    if path == "1/1/index.m3u8":
        response.set_status(404)


@pytest.mark.parametrize(
    ("spoil", "error", "corrupt"),
    [
        (cut_short, "cut short: cache", False),
        (wrong_byte, "", True),
        (no_playlist, "status: cache answered 404 for 1/1/index.m3u8", False),
    ],
)
async def test_what_a_target_does_wrong_is_named(spoil, error, corrupt):
    async with web_server(generated_files(), spoil) as (url, _):
        player = await play(LADDER, {"cache": url})
    assert (player.error, player.corrupt) == (error, corrupt)


async def test_failover_between_two_targets_asks_only_for_the_rest_of_the_segment():
    async with web_server(generated_files(), cut_short) as (one, _), web_server(generated_files()) as (other, seen):
        player = await play(LADDER | {"workload.failover": True, "network.proxies": 2}, {"one": one, "other": other})
    assert (player.outcome, player.corrupt, player.failovers) == ("completed", False, 1)
    assert paths(seen) == ["1/1/2.ts", "1/1/3.ts"] and seen[0].headers["Range"].startswith("bytes=1000-")
    assert sum(player.by_source.values()) == 166_500 + 971_250


def urls_of(net):
    return {node: net.url(node) for node in net.servers}


@pytest.mark.parametrize("shrink", [1, 70, 10**6])
@pytest.mark.parametrize("ours", [True, False])
async def test_our_proxy_sees_one_view_and_the_bytes_add_up(ours, shrink):
    settings = LADDER | {"live.shrink": shrink}
    async with in_process(settings) as net:
        player = await play(settings, urls_of(net) if ours else {"cache": net.url("proxy-1-1")}, ours)
        assert (player.outcome, player.corrupt, net.counters("proxy-1-1").views) == ("completed", False, 1)
        assert player.by_source == {"origin": 166_500 + 971_250}
        if shrink < 10**6:  # else some segments are empty on the wire
            assert net.counters("proxy-1-1").served["origin"] == 166_500 + 971_250


@pytest.mark.parametrize("videos", [LADDER, LADDER | {"catalog.ladder": None}])
async def test_logged_ranges_need_not_fall_on_the_wires_bytes(videos):
    spans = [(1, 3), (71, 139), (1234, 500_001), (388_499, 388_500), (0, 1)]

    def requests(title):
        return [LoggedRequest(0, title.renditions[-1], *span) for span in spans]

    async with in_process(videos) as net:
        player = await play(videos, urls_of(net), True, requests=requests)
    assert (player.error, player.corrupt) == ("", False)
    assert sum(player.by_source.values()) == sum(end - start for start, end in spans)


@pytest.mark.parametrize("kind", ["crash", pytest.param("hang", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "videos", [{}, {"catalog.ladder": None, "catalog.bitrate": "777kbit/s", "catalog.block": 9999}]
)
async def test_a_view_goes_on_at_another_of_our_proxies(videos, kind):
    network = {"network.proxies": 2, "links.access.rate": "4Mbit/s", "workload.patience": "1s"}
    settings = LADDER | videos | network | {"workload.failover": True}
    fault = scenario_from({}, {"faults": [{"target": "proxy-1-1", "kind": kind}]}).faults

    async with in_process(settings) as net:

        async def break_it(player):
            await until(lambda: sum(player.by_source.values()) > 200_000)
            net.servers["proxy-1-1"].host.impose(list(fault))

        player = await play(settings, urls_of(net), True, meanwhile=break_it)
        assert net.counters("proxy-1-2").views == 0 < sum(net.counters("proxy-1-2").served.values())
    assert (player.error, player.corrupt, player.failovers, player.watched) == ("", False, 1, pytest.approx(14))


async def test_an_own_link_takes_the_place_of_the_proxys():
    settings = LADDER | {"links.access.delay": "20s", "viewers": [{"name": "a", "rate": "666kbit/s", "delay": "100ms"}]}
    async with in_process(settings | {"catalog.duration": "4s"}) as net:
        player = await play(settings | {"catalog.duration": "4s"}, urls_of(net), True)
    assert 2.19 < player.wait < 20


@pytest.mark.parametrize("ours", [True, False])
async def test_a_plain_video_stalls_on_a_slow_own_link(ours):
    video = {"catalog.videos": 1, "catalog.size": "2MB", "catalog.bitrate": "100kB/s", "catalog.block": "100kB"}
    settings = video | {"live.speedup": 50, "viewers": [{"name": "a", "rate": "50kB/s"}]}
    async with in_process(settings) as net:
        player = await play(settings, urls_of(net) if ours else {"cache": net.url("proxy-1-1")}, ours)
    assert (player.error, player.corrupt, player.watched) == ("", False, pytest.approx(20))
    assert player.wait >= 2 and player.stalled > 18.9


@pytest.mark.parametrize(
    ("lines", "source"),
    [
        (["Cache-Status: origin; detail=origin", "Cache-Status: edge; hit"], "local"),
        (["Cache-Status: shield; hit", "cache-status: edge; fwd=uri-miss"], "origin"),
        (['Cache-Status: edge; hit; key="/v,1"'], "local"),
        (['Cache-Status: edge; key="a\\", b; hit"; fwd=miss'], "origin"),
        (['Cache-Status: "My, Edge";hit=?1;ttl=3,'], "local"),
        (["Cache-Status: edge; hit=?0"], "origin"),
        (["Cache-Status: edge; hit-count=0; fwd=miss"], "origin"),
        (["X-Cache: MISS", "X-Cache: HIT"], "local"),
        (["X-Cache: HIT", "X-Cache: MISS", "X-Cache: "], "origin"),
        (["X-Cache: MISS from hit.example"], "origin"),
        (["X-Cache: whitehall miss"], "origin"),
        (["X-Cache: RefreshHit from cloudfront"], "local"),
        (["X-Cache: TCP_MEM_HIT from a1 (Ghost/1, build 2)"], "local"),
        (["X-Cache: hit-for-pass"], "origin"),
        (["X-Varnish: 7 2", "X-Varnish: 9"], "origin"),
    ],
)
def test_the_last_member_of_all_the_lines_counts(lines, source):
    assert source_named_by(CIMultiDict(line.split(": ", 1) for line in lines)) == source


def test_a_targets_query_stays_last():
    assert with_path("http://h/p/?t=a b&u=%2F#x", "/videos/1", "via=p") == "http://h/p/videos/1?t=a%20b&u=%2F&via=p"
    assert with_path("http://h", "/videos/1") == "http://h/videos/1"
