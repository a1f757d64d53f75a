"""A proxy's page, in headless Chromium."""

import asyncio
import json
import re
import shutil

import pytest

from tests.http.wire import (
    ORIGIN,
    PEER,
    PROXY,
    TRACKER,
    generated,
    noise,
    path_of,
    real,
)
from tests.networks import in_process, until

playwright = pytest.importorskip("playwright.async_api")
expect = playwright.expect
expect.set_options(timeout=20_000)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
GROUP = {"network.proxies": 4, "network.tracker_cache": "1MB", "caching.sharing": "tracker", "caching.policy": "none"}


@pytest.fixture
async def page():
    if not CHROMIUM:
        pytest.skip("needs chromium")
    async with playwright.async_playwright() as driver:
        browser = await driver.chromium.launch(executable_path=CHROMIUM)
        page, errors = await browser.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        await browser.close()
        assert errors == []


async def hold(net, node, video_id, start, end):
    cache = net.node(node)
    cache.runner.reserve(cache.catalog.get(video_id), start, end)
    await net.get(node, path_of(video_id))


async def player_reaches(page, condition):
    async with asyncio.timeout(30):
        while not await page.locator("video").evaluate(f"v => {condition}"):
            await asyncio.sleep(0.05)


@pytest.mark.slow
async def test_chromium_plays_and_seeks_as_one_view_and_names_stay_text(page, films, tmp_path):
    names = {"<img src=x onerror=alert(1)>/100% #1?.mp4": "front.mp4", "end.mp4": "end.mp4", "映画.webm": "clip.webm"}
    for name, film in (names | {"not a film": "hls/index.m3u8"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(films / film, tmp_path / name)
    (tmp_path / "not a film").write_bytes(noise(999))
    # Slow enough that a seek is a new request.
    settings = real(tmp_path, caching__policy="rppcl", catalog__block="32KiB", links__access__rate="6Mbit/s")
    async with in_process(settings) as net:
        await page.goto(net.url(PROXY, "/"))
        for views, name in enumerate(names, 1):
            await page.get_by_role("link", name=name, exact=True).click()
            await player_reaches(page, "v.currentTime > 0.2 && v.currentTime < 5 && v.videoWidth === 256")
            await page.locator("video").evaluate("v => { v.currentTime = 10 }")
            await player_reaches(page, "v.currentTime > 10.2 && !v.seeking && Math.round(v.duration) === 12")
            assert net.counters(PROXY).views == views
        assert net.counters(PROXY).requests > len(names)
        assert await page.locator("img").count() == 0
        await expect(page.locator("#noise")).to_be_empty()
        await page.get_by_role("link", name="not a film").click()
        await expect(page.locator("#playing")).to_contain_text("cannot play")


@pytest.mark.slow
async def test_chromium_plays_a_ladder_as_one_view(page, packaged):
    async with in_process(real(packaged, caching__slice="segment")) as net:
        await page.goto(net.url(PROXY, "/"))
        if not await page.locator("video").evaluate("v => v.canPlayType('application/vnd.apple.mpegurl')"):
            pytest.skip("this Chromium does not play HLS")
        for views, name in enumerate(("ts/master.m3u8", "fmp4/master.m3u8", "ranges/master.m3u8"), 1):
            await page.get_by_role("link", name=name, exact=True).click()
            await player_reaches(page, "v.currentTime > 0.2 && v.currentTime < 5 && v.videoWidth")
            await page.locator("video").evaluate("v => { v.currentTime = 10 }")
            await player_reaches(page, "v.currentTime > 10.2 && !v.seeking")
            assert net.counters(PROXY).views == views
        await expect(page.locator("li[aria-current] .local i").first).to_be_visible()


@pytest.mark.slow
async def test_the_bars_follow_the_caches_in_a_large_catalogue(page):
    async with in_process(generated(1000, catalog__videos=5000, live__shrink=10) | GROUP) as net:
        await page.goto(net.url(PROXY, "/"))
        await expect(page.locator("#count")).to_have_text("1–50 of 5,000")
        await expect(page.locator("#noise")).to_contain_text("noise and cannot be played")
        await expect(page.locator("#scale")).to_contain_text("one byte here stands for 10 ")
        await expect(page.locator("video")).to_be_hidden()
        await page.get_by_role("button", name="Next").click()
        await expect(page.locator("li a").first).to_have_text("51")
        await page.get_by_role("searchbox").fill("4321")
        await expect(page.locator("li a")).to_have_text(["4321"])

        await hold(net, PROXY, "4321", 0, 200)
        await hold(net, PEER, "4321", 0, 100)
        await hold(net, "proxy-1-3", "4321", 50, 300)
        await hold(net, TRACKER, "4321", 500, 750)
        await expect(page.locator("li .lane.local")).to_have_attribute("title", "this proxy: 20% (proxy-1-1)")
        await expect(page.locator("li .peers")).to_have_attribute("title", re.compile("its peers: 30%"))
        await expect(page.locator("li .tracker i")).to_have_count(1)
        lane, part = [await page.locator(selector).bounding_box() for selector in ("li .lane.tracker", "li .tracker i")]
        shares = [(part["x"] - lane["x"]) / lane["width"], part["width"] / lane["width"]]
        assert shares == pytest.approx([0.5, 0.25], abs=0.01)

        net.servers[TRACKER].stop()
        await expect(page.locator("#trouble")).to_contain_text("tracker cannot be reached")
        await expect(page.locator("li .peers")).to_have_attribute("title", "its peers: 10% (proxy-1-2)")
        net.servers[PROXY].stop()
        await expect(page.locator("#trouble")).to_contain_text("does not answer")


@pytest.mark.parametrize(
    ("sharing", "tracker", "holders"),
    [("none", "unused", [PROXY]), ("peer-table", "unused", [PROXY, PEER]), ("tracker", "up", [PROXY, PEER])],
)
async def test_holdings_show_what_is_known_and_count_for_nothing(sharing, tracker, holders):
    async with in_process(generated(1000, network__proxies=2, caching__sharing=sharing)) as net:
        for proxy in (PROXY, PEER):
            await net.get(proxy, "/videos/2")
        if sharing != "none":
            await until(lambda: (told := net.node(PROXY).directory.get(PEER, "2")) and told.spans)
        lookups = net.counters(TRACKER).lookups
        answer = json.loads((await net.get(PROXY, "/holdings?first=1")).data)
        assert (answer["tracker"], [video["id"] for video in answer["videos"]]) == (tracker, ["2", "3"])
        assert {held["node"]: held["spans"] for held in answer["videos"][0]["held"]} == {
            h: [[0, 1000]] for h in holders
        }
        assert (net.counters(TRACKER).lookups, net.counters(PROXY).views) == (lookups, 1)
        for node in (ORIGIN, TRACKER):
            assert json.loads((await net.get(node, "/holdings")).data)["matching"] == 3


async def test_many_slices_are_sketched_over_the_whole_video_and_counted_exactly():
    async with in_process(generated(40_000, caching__slice="100B")) as net:
        for start in range(0, 40_000, 400):
            await net.get(PROXY, "/videos/1", Range=f"bytes={start}-{start + 99}")
        (held,) = json.loads((await net.get(PROXY, "/holdings")).data)["videos"][0]["held"]
        assert (held["bytes"], held["more"]) == (10_000, False)
        assert len(held["spans"]) <= 64 and held["spans"][-1][1] > 35_000
