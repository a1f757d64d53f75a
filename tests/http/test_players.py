"""ffmpeg and curl, through a proxy."""

import asyncio
import shutil

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from tests.http.conftest import PACKAGINGS
from tests.http.wire import (
    ORIGIN,
    PROXY,
    TRACKER,
    cache_prefix,
    noise,
    path_of,
    real,
)
from tests.networks import in_process, until
from vodring.scenario.model import Fault


async def run(*command):
    process = await asyncio.create_subprocess_exec(*map(str, command), stdout=asyncio.subprocess.PIPE)
    try:
        output, _ = await asyncio.wait_for(process.communicate(), 60)
    finally:
        if process.returncode is None:
            process.kill()
    return process.returncode, output.decode()


async def frames(source, *options):
    status, output = await run("ffmpeg", "-nostdin", "-v", "error", *options, "-i", source, "-f", "framecrc", "-")
    assert status == 0
    return [line for line in output.splitlines() if not line.startswith("#")]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["front.mp4", "end.mp4", "clip.webm", "hls/index.m3u8"])
async def test_ffmpeg_decodes_the_same_frames_as_from_the_file(films, name):
    whole, after_seek = await frames(films / name), await frames(films / name, "-ss", "7.5")
    assert len(whole) == 120 and 30 <= len(after_seek) <= 45
    async with in_process(real(films, caching__policy="none")) as net:
        # Room for a third of each, so that the second viewing joins cached and fetched bytes.
        for video in net.node(PROXY).catalog:
            net.node(PROXY).runner.reserve(video, 0, video.size // 3)
        url, counters = net.url(PROXY, path_of(name)), net.counters(PROXY)
        assert await frames(url) == whole
        assert counters.views == 1
        assert await frames(url, "-ss", "7.5", "-user_agent", "another viewer") == after_seek
        assert counters.views == 2
        assert counters.served["local"] and counters.served["origin"]


@pytest.mark.slow
@pytest.mark.parametrize("manifest", PACKAGINGS)
async def test_ffmpeg_plays_a_packagers_ladder_as_one_view(packaged, manifest):
    static = web.Application()  # since ffmpeg misreads byte ranges of local files
    static.router.add_static("/", packaged)
    async with TestServer(static) as server:
        whole = await frames(server.make_url(f"/{manifest}"))
    async with in_process(real(packaged, caching__slice="segment")) as net:
        assert {title.id for title in net.node(PROXY).catalog.titles()} == set(PACKAGINGS)
        title, counters = net.node(PROXY).catalog.title(manifest), net.counters(PROXY)
        assert (len(title.renditions), len(title.audio)) == (2, 0 if manifest.startswith("ts") else 1)
        assert title.duration == pytest.approx(12, abs=0.2)
        assert await frames(net.url(PROXY, path_of(manifest))) == whole and len(whole) > 120
        assert counters.views == 1
        # ffmpeg plays only a part of a SegmentList, so its second start is not known for a new view.
        other = ("-user_agent", "another viewer") if manifest.startswith("one") else ()
        assert await frames(net.url(PROXY, path_of(manifest)), *other) == whole
        assert counters.views == 2 and counters.served["local"] >= counters.served["origin"] / 2


@pytest.mark.slow
async def test_webm_cues_give_the_segments_of_one_file(films, tmp_path):
    quiet, cut = ("ffmpeg", "-nostdin", "-v", "error"), ("-c", "copy", "-map", "0")
    await run(*quiet, "-i", films / "clip.webm", *cut, "-dash", "1", tmp_path / "v.webm")
    listed = ("-f", "webm_dash_manifest")
    sets = ("-adaptation_sets", "id=0,streams=0")
    await run(*quiet, *listed, "-i", tmp_path / "v.webm", *cut, *listed, *sets, tmp_path / "film.mpd")
    async with in_process(real(tmp_path)) as net:
        segments = net.node(PROXY).catalog.title("film.mpd").renditions[0].segments
    data = (tmp_path / "v.webm").read_bytes()
    assert list(segments.times) == pytest.approx(list(range(13)), abs=0.11)
    assert {data[start : start + 4].hex() for start in segments.starts} == {"1f43b675"}, "each starts a cluster"


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
async def test_curl_resumes_a_download_that_broke(tmp_path):
    (tmp_path / "films").mkdir()
    (tmp_path / "films" / "é 1.mp4").write_bytes(data := noise(600_000))
    async with in_process(real(tmp_path / "films", caching__policy="none")) as net:
        await cache_prefix(net, "é 1.mp4", 250_000)
        copy, origin = tmp_path / "copy", net.servers[ORIGIN].host
        curl = ("curl", "-qfs", "--noproxy", "*", "-C", "-", "-o", copy, net.url(PROXY, path_of("é 1.mp4")))
        origin.stop()
        assert (await run(*curl))[0] == 18, "a partial file"
        assert copy.read_bytes() == data[:250_000]
        origin.schedule((Fault(target=ORIGIN, kind="crash", until="10ms"),), origin.clock.now())
        await until(lambda: origin.up and not net.node(TRACKER).peers.avoids(ORIGIN))
        assert (await run(*curl))[0] == 0
        assert copy.read_bytes() == data
