"""Viewers in front of servers that ignore ranges, give no validators, move manifests or refuse keys."""

import asyncio

import pytest

from tests.http.packages import hls_files, hls_ranges
from tests.http.test_own_origin import behind, serving
from tests.http.wire import PROXY
from tests.networks import in_process, virtual
from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring_lab.runs.live.discovery import discover
from vodring_lab.runs.live.load import Load, LoadOptions
from vodring_lab.runs.watcher import Watcher

VIEWERS = {"catalog.paths": ["master.m3u8"], "workload.views": 4, "workload.rate": "0.1/s", "live.speedup": 100}


async def load(origin, **more):
    scenario = scenario_from({}, behind(origin.url) | VIEWERS | more)
    async with in_process(behind(origin.url) | {"live.speedup": 100}) as net:
        servers = await discover(net.session, scenario, net.servers[PROXY].addresses, [], None, 0)
        return await Load(net.session, servers, LoadOptions(), Watcher()).run(None)


@pytest.mark.parametrize(("package", "warned"), [(hls_ranges, True), (hls_files, False)])
async def test_ignored_ranges_and_unchecked_bytes_are_said(package, warned):
    async with serving(package()) as origin:
        warnings = " ".join((await load(origin))["warnings"])
    assert "The bytes were not checked" in warnings
    assert ("ignored the range" in warnings) == warned


async def test_no_view_fails_when_files_without_validators_expire():
    files = hls_files()
    async with serving(files) as origin:
        for name in (name for name in files if name.endswith(".m4s")):
            origin.answer(name, body=files[name], headers={"Cache-Control": "max-age=1"})
        result = await load(origin, **{"workload.views": 25})
    assert (result["completed"], result["failed"]) == (25, 0)
    assert sum(request.path.endswith("low/1.m4s") and request.method == "GET" for request in origin.seen) > 1


async def test_a_key_that_is_refused_is_named():
    async with serving(hls_files()) as origin:
        origin.answer("secret", status=403)
        result = await load(origin)
    assert result["errors"] == {"status: proxy-1-1 answered 403 for secret": 4}
    assert "Check that the origin has that file" in result["warnings"][0]


async def test_a_manifest_that_has_moved_to_another_folder_redirects_its_viewer():
    files = {f"new film/{name}": data for name, data in hls_files().items()}
    async with serving(files) as origin, in_process(behind(origin.url)) as net:
        origin.answer("old/latest.m3u8", status=302, headers={"Location": "/vod/new%20film/master.m3u8"})
        origin.answer("new film/alias.m3u8", status=301, headers={"Location": "master.m3u8"})
        moved = await net.get(PROXY, "/videos/old/latest.m3u8")
        assert (moved.status, moved.headers["Location"]) == (302, "../new%20film/master.m3u8")
        assert (await net.get(PROXY, "/videos/new%20film/alias.m3u8")).status == 200
        with pytest.raises(InputError, match=r"redirects it to \.\./new%20film/master\.m3u8"):
            await asyncio.to_thread(virtual, behind(origin.url) | {"catalog.paths": ["old/latest.m3u8"]})
