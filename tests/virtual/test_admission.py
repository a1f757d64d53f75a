"""Stream limits, and the ways round them: batching, interval caching, redirects and the global queue."""

import asyncio

import pytest

from tests.networks import virtual
from tests.virtual.rig import MB, SMALL, in_virtual_time
from vodring.nodes.transport import BusyError, RedirectError

NONE = {"caching.policy": "none"}


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"network.proxy_streams": 2}, "streams"),
        ({"network.proxy_bandwidth": "2MB/s"}, "bandwidth"),
        ({"network.disk": {"seek": "10ms", "rotation": "90ms", "rate": "10MB/s", "block": "100kB"}}, "streams"),
    ],
)
def test_a_view_holds_its_stream_until_it_can_have_been_watched(limit, reason):
    @in_virtual_time(NONE | limit)
    async def scenario(rig):
        await rig.get("proxy-1-1", 1)
        await rig.get("proxy-1-1", 2, 0, 50 * MB, viewer="second")
        with pytest.raises(BusyError):
            await rig.get("proxy-1-1", 3)
        await rig.get("proxy-1-1", 2, 50 * MB, viewer="second")  # a view under way is never refused
        await rig.sleep(99)
        with pytest.raises(BusyError):
            await rig.get("proxy-1-1", 3)
        await rig.sleep(2)
        await rig.get("proxy-1-1", 3)
        assert rig.counters("proxy-1-1").rejections[reason] == 2

    scenario()


@pytest.mark.parametrize("node", ["origin", "tracker"])
def test_a_full_node_upstream_rejects_the_viewer(node):
    @in_virtual_time(NONE | {f"network.{node}_streams": 1, "links.wan.rate": "1MB/s"})
    async def scenario(rig):
        _, first = rig.begin("proxy-1-1", 1)
        await rig.sleep(1)
        with pytest.raises(BusyError, match=node):
            await rig.get("proxy-1-1", 2)
        await first
        await rig.get("proxy-1-1", 2)

    scenario()


@in_virtual_time({"caching.policy": "lru", "network.proxy_cache": "50%"})
async def test_one_player_is_one_view_and_a_download_is_another(rig):
    player = {"viewer": "browser", "identified": False}
    for start, end in [(0, 2), (99 * MB, 100 * MB), (0, 50 * MB), (50 * MB, 99 * MB)]:
        await rig.get("proxy-1-1", 1, start, end, **player)
    assert rig.counters("proxy-1-1").views == 1
    await rig.get("proxy-1-1", 1, **player)
    await rig.get("proxy-1-1", 2, 0, MB, ranged=False, **player)
    await rig.get("proxy-1-1", 2, 0, MB, ranged=False, **player)
    assert rig.counters("proxy-1-1").views == 4


@in_virtual_time(NONE | {"caching.batch_window": "10s", "network.proxy_streams": 1})
async def test_a_batch_starts_at_its_first_viewers_deadline_on_one_stream(rig):
    batch = []
    for _ in range(3):
        batch.append(rig.begin("proxy-1-1", 1))
        await rig.sleep(4)
    with pytest.raises(BusyError):
        await rig.get("proxy-1-1", 1)
    await asyncio.gather(*(task for _, task in batch))
    assert [response.first for response, _ in batch] == pytest.approx([10, 6, 2])
    assert rig.counters("origin").origin_sent == 100 * MB


async def play(rig, name, video=1):
    """Ten megabytes every ten seconds, as a paced player asks."""
    for start in range(0, 100 * MB, 10 * MB):
        await rig.get("proxy-1-1", video, start, start + 10 * MB, viewer=name)
        await rig.sleep(9.9)


INTERVALS = NONE | {"network.proxy_cache": "100MB", "caching.intervals": "50%"}


@in_virtual_time(INTERVALS | {"network.proxy_streams": 1})
async def test_a_follower_is_fed_from_the_prefix_and_the_interval_without_a_stream(rig):
    await rig.place("proxy-1-1", 1, 0, 30 * MB)
    leader = asyncio.ensure_future(play(rig, "leader"))
    await rig.sleep(25)
    await asyncio.gather(leader, play(rig, "follower"))
    assert rig.counters("origin").origin_sent == 100 * MB
    await rig.sleep(100)
    streams = rig.node("proxy-1-1").streams
    assert (streams.interval_free, streams.interval_filled, rig.node("proxy-1-1").slots.streams) == (50 * MB, 0, 0)


@in_virtual_time(INTERVALS)
async def test_a_late_joiner_is_patched_on_a_stream_of_its_own_and_then_gives_it_up(rig):
    views = [asyncio.ensure_future(play(rig, "leader"))]
    await rig.sleep(25)
    views.append(asyncio.ensure_future(play(rig, "follower")))
    await rig.sleep(5)
    assert rig.node("proxy-1-1").slots.streams == 2
    await rig.sleep(30)
    assert rig.node("proxy-1-1").slots.streams == 1
    await asyncio.gather(*views)
    assert rig.counters("origin").origin_sent == 130 * MB


@in_virtual_time(INTERVALS)
async def test_a_gap_too_long_for_the_interval_space_is_not_kept(rig):
    leader = asyncio.ensure_future(play(rig, "leader"))
    await rig.sleep(55)
    await asyncio.gather(leader, play(rig, "follower"))
    assert rig.counters("origin").origin_sent == 200 * MB


@in_virtual_time(NONE | {"caching.sharing": "peer-table", "network.proxies": 3, "network.proxy_cache": "50%"})
async def test_peer_table_has_its_five_outcomes(rig):
    with pytest.raises(RedirectError, match="origin"):
        await rig.get("proxy-1-1", 1)
    await rig.place("proxy-1-2", 1, 0, 100 * MB)
    with pytest.raises(RedirectError, match="proxy-1-2"):
        await rig.get("proxy-1-1", 1)
    assert (await rig.get("proxy-1-2", 1, via="proxy-1-1")).sources == ["neighbor"]
    for video in (1, 2):
        rig.node("proxy-1-1").runner.reserve(rig.video(video), 0, 100 * MB)
    assert [(await rig.get("proxy-1-1", video)).sources for video in (1, 2, 1)] == [["neighbor"], ["origin"], ["local"]]
    assert set(rig.counters("proxy-1-1").outcomes.values()) == {1}
    assert rig.counters("proxy-1-2").views == 0


def test_the_global_queue_rejects_fewer_than_the_same_policy_without_it():
    busy = SMALL | {
        "caching.policy": "gwq",
        "network.proxies": 3,
        "network.proxy_streams": 3,
        "network.proxy_cache": "30%",
    }
    busy |= {"workload.rate": "1.5/min", "workload.views": 1000}
    plain, queued = (virtual(busy | {"caching.sharing": sharing}) for sharing in ("tracker", "global-queue"))
    assert queued["rejected"] < plain["rejected"] / 2
    assert queued["wait_seconds"]["mean"] > plain["wait_seconds"]["mean"]
    assert max(node.get("peak_viewers", 0) for node in queued["nodes"].values()) == 3
    assert queued["nodes"]["tracker-1"]["views"] >= 1000 - queued["rejected"] - 5  # the last few are still on their way


@in_virtual_time(NONE)
async def test_a_view_that_resumes_gives_up_its_stream_on_time(rig):
    for start in (0, MB):
        await rig.get("proxy-1-1", 1, start, start + MB, viewer="paused")
        await rig.sleep(2)
        assert rig.node("proxy-1-1").slots.streams == 0
