import csv

import pytest

from tests.networks import virtual
from tests.virtual.rig import MB, SMALL, in_virtual_time
from vodring.nodes.transport import SilentError, UnreachableError

NETWORK = {
    "network.proxies": 4,
    "network.proxy_cache": "50%",
    "network.tracker_cache": "50%",
    "caching.policy": "none",
    "caching.sharing": "tracker",
    "links.lan.delay": "10ms",
    "links.lan.rate": "10MB/s",
    "links.wan.delay": "100ms",
    "faults": [{"target": "origin", "at": "1000h"}],  # so that nodes can fail at all
}
PATIENCE = 0.5 + 4 * 0.01


@pytest.mark.parametrize(("kind", "pause"), [("crash", 0), ("hang", PATIENCE), ("cut", PATIENCE)])
@pytest.mark.parametrize(("holder", "source"), [("proxy-1-2", "neighbor"), ("tracker-1", "tracker")])
@in_virtual_time(NETWORK)
async def test_a_response_goes_on_from_the_next_source(rig, holder, source, kind, pause):
    await rig.place(holder, 1, 0, 100 * MB)
    rig.fail({"target": f"{holder}/proxy-1-1" if kind == "cut" else holder, "kind": kind, "at": "4s"})
    response = await rig.get("proxy-1-1", 1)
    if (holder, kind) == ("tracker-1", "cut"):
        assert response.sources == ["tracker"]  # round the cut, by a neighbour
    else:
        assert response.sources == [source, "origin"]
        assert 10 * MB < response.sizes[source] < 41 * MB
        resumed = next(time for time, piece in response.pieces if piece.holder == "origin")
        assert 4 + pause < resumed
        assert all(
            time <= response.first + piece.start / MB for time, piece in response.pieces
        )  # never too late to play


@in_virtual_time(NETWORK)
async def test_a_hung_peer_is_given_up_on_then_avoided_until_it_recovers(rig):
    await rig.place("proxy-1-2", 1, 0, MB)
    rig.fail({"target": "proxy-1-2", "kind": "hang", "until": "60s"})
    await rig.sleep(1)
    first, second = [await rig.get("proxy-1-1", 1, 0, MB) for _ in range(2)]
    assert first.sources == second.sources == ["origin"]
    assert first.first - second.first == pytest.approx(PATIENCE + 0.02)
    await rig.sleep(60)
    await rig.get("proxy-1-1", 1, 0, MB)  # sets off the probe
    assert (await rig.get("proxy-1-1", 1, 0, MB)).sources == ["neighbor"]


@pytest.mark.parametrize("kind", ["crash", "hang"])
@in_virtual_time(NETWORK)
async def test_without_their_tracker_proxies_share_with_ring_neighbours(rig, kind):
    rig.fail({"target": "tracker-1", "kind": kind})
    await rig.place("proxy-1-2", 1, 0, 10 * MB)
    await rig.place("proxy-1-3", 2, 0, 10 * MB)
    assert (await rig.get("proxy-1-1", 1)).sources == ["neighbor", "origin"]
    assert (await rig.get("proxy-1-1", 2)).sources == ["origin"]


@in_virtual_time(NETWORK | {"network.groups": 2})
async def test_a_restarted_tracker_rebuilds_its_directory_and_its_neighbours(rig):
    await rig.place("proxy-1-3", 1, 0, 10 * MB)
    await rig.place("proxy-2-1", 2, 0, 10 * MB)
    await rig.place("tracker-1", 3, 0, 10 * MB)
    rig.fail({"target": "tracker-1", "until": "10s"})
    await rig.sleep(12)
    assert (await rig.get("proxy-1-1", 1, 0, MB)).sources == ["group"]
    assert (await rig.get("proxy-1-1", 2, 0, MB)).sources == ["neighbor_group"]
    assert list(rig.node("tracker-2").directory.all_holdings(rig.video(1))) == ["proxy-1-3"]
    assert rig.node("tracker-2").directory.all_holdings(rig.video(3)) == {}


@in_virtual_time(NETWORK | {"caching.policy": "rppcl"})
async def test_rppcl_caches_on_its_own_while_the_tracker_is_down(rig):
    rig.fail({"target": "tracker-1"})
    await rig.sleep(1)
    assert [(await rig.get("proxy-1-1", 1)).sources[0] for _ in range(3)] == ["origin", "origin", "local"]


@pytest.mark.parametrize(("kind", "error", "within"), [("crash", UnreachableError, 1), ("hang", SilentError, 3)])
@in_virtual_time(NETWORK)
async def test_without_the_origin_cached_bytes_are_served_and_the_rest_fails_promptly(rig, kind, error, within):
    await rig.place("proxy-1-1", 1, 0, 10 * MB)
    rig.fail({"target": "origin", "kind": kind, "until": "30s"})
    await rig.sleep(1)
    assert (await rig.get("proxy-1-1", 1, 0, 10 * MB)).sources == ["local"]
    began = rig.clock.now()
    response, task = rig.begin("proxy-1-1", 1)
    with pytest.raises(error, match="origin"):
        await task
    assert response.position == 10 * MB
    assert rig.clock.now() - began < within
    await rig.sleep(30)
    assert (await rig.get("proxy-1-1", 1)).sources == ["local", "origin"]


@in_virtual_time(NETWORK | {"links.wan.rate": "1MB/s"})
async def test_a_slow_link_is_slow_and_not_taken_for_dead(rig):
    before = await rig.get("proxy-1-1", 1, 0, MB)
    rig.fail({"target": "wan", "kind": "slow", "factor": 10})
    await rig.sleep(1)
    after = await rig.get("proxy-1-1", 1, 0, MB)
    assert after.last - before.last == pytest.approx(9 * (0.2 + 1))
    assert rig.counters("proxy-1-1").failovers == 0


@pytest.mark.parametrize("kind", ["crash", "hang"])
def test_a_viewer_redirected_to_a_dead_peer_goes_back_to_its_own_proxy(kind, tmp_path):
    settings = {
        "caching.policy": "two-phase",
        "network.proxies": 3,
        "network.proxy_cache": "20%",
        "workload.regional": "80%",
    }
    settings |= {"workload.views": 300, "workload.rate": "2/min", "workload.buffer": "40s"}
    result = virtual(SMALL | settings | {"faults": [{"target": "proxy-1-3", "kind": kind, "at": "25min"}]}, tmp_path)
    with (tmp_path / "views.csv").open() as file:
        assert {row["proxy"] for row in csv.DictReader(file) if row["outcome"] == "failed"} == {"proxy-1-3"}
    assert "proxy-1-3" in result["nodes"]["proxy-1-1"]["suspects"]
