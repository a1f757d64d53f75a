"""A view belongs to a title, whatever renditions it passes through."""

from tests.virtual.rig import MB, in_virtual_time
from vodring.policies import Policy

LADDER = {
    "catalog.size": None,
    "catalog.duration": "40s",
    "catalog.ladder": ["250kB/s", "1MB/s"],
    "caching.policy": "lru",
    "caching.slice": "segment",
    "network.proxy_cache": "100%",
    "links.wan.delay": "100ms",
}
PROXY = "proxy-1-1"


async def segment(rig, rung, index, viewer="v", **fields):
    span = rig.video(f"1/{rung}").segments.span(index)
    return await rig.get(PROXY, f"1/{rung}", *span, viewer=viewer, opens=index == 0, **fields)


@in_virtual_time(LADDER)
async def test_switches_are_one_view_and_one_stream_and_the_policy_hears_of_each_rendition_once(rig):
    heard = []

    class Listener(Policy):
        def on_view(self, view):
            heard.append((view.video.id, view.switch, view.start))

        def on_leave(self, leave):
            heard.append((leave.video.id, leave.delivered))

    node = rig.node(PROXY)
    node.group.policy = Listener
    rig.network.hosts[PROXY].node = node = rig.network.hosts[PROXY]._build()
    node.start()
    for index, rung in enumerate([0, 1, 0, 1]):
        await segment(rig, rung, index)
    assert (node.counters.views, node.sessions.viewers, node.slots.streams) == (1, 1, 1)
    await rig.sleep(200)
    assert heard == [("1/0", False, 0), ("1/1", True, 4 * MB), ("1/1", 8 * MB), ("1/0", 2 * MB)]
    assert sum(node.counters.starts.values()) == 1


@in_virtual_time(LADDER)
async def test_a_client_without_a_session_starts_a_new_view_only_after_watching_the_title(rig):
    for rung, index in [(0, 0), (1, 0), (0, 0), (1, 1)]:
        await segment(rig, rung, index, identified=False)
    assert rig.counters(PROXY).views == 1
    for rung, index in [*((1, index) for index in range(2, 10)), (0, 0)]:
        await segment(rig, rung, index, identified=False)
    assert rig.counters(PROXY).views == 2


@in_virtual_time(LADDER)
async def test_a_segment_is_a_slice(rig):
    await rig.get(PROXY, "1/1", 5 * MB, 6 * MB)
    assert rig.node(PROXY).store.span(rig.video("1/1")) == (4 * MB, 8 * MB)


@in_virtual_time(LADDER | {"caching.prefetch_segments": 2})
async def test_segments_fetched_ahead_come_at_once_are_no_hits_and_their_waste_is_counted(rig):
    assert (await segment(rig, 0, 0)).last > 0.19
    await rig.sleep(1)
    ahead = await segment(rig, 0, 1)
    assert (ahead.last, ahead.sources) == (0, ["origin"])
    await rig.sleep(1)
    await segment(rig, 1, 2)  # segments 2 and 3 of the low rendition are wasted
    await rig.sleep(200)  # and so are 3 and 4 of the high one
    counters = rig.counters(PROXY)
    assert (counters.prefetched, counters.prefetch_wasted) == (11 * MB, 10 * MB)
    assert rig.counters("origin").origin_sent == counters.served["origin"] + counters.prefetch_wasted


@in_virtual_time(LADDER | {"caching.prefetch_segments": 1, "faults": [{"target": "origin", "at": "1d"}]})
async def test_a_failed_fetch_ahead_is_made_again_for_the_viewer(rig):
    await segment(rig, 0, 0)
    rig.fail({"target": "origin", "until": "1s"})
    await segment(rig, 0, 1)
    await rig.sleep(2)
    assert (await segment(rig, 0, 2)).sizes == {"origin": MB}
