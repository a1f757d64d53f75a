"""workload.failover, in virtual time."""

from collections import Counter

import pytest

from tests.networks import virtual
from tests.players.rig import LADDER, PLAIN, Stage, viewers

FAILOVER = {"workload.failover": True, "workload.patience": "5s", "network.proxies": 2}


def fault(target, kind="crash", **keys):
    return {"target": target, "kind": kind, "at": "3s"} | keys


@pytest.mark.parametrize("kind", ["crash", "hang", "cut"])
@pytest.mark.parametrize("videos", [PLAIN, LADDER])
def test_a_view_goes_on_from_the_byte_where_it_stopped(videos, kind):
    stage = Stage(videos | FAILOVER | {"links.access.rate": "1.1MB/s", "faults": [fault("proxy-1-1", kind)]})
    player = stage.play()
    assert (player.outcome, player.corrupt, player.failovers) == ("completed", False, 1)
    assert player.watched == pytest.approx(100)
    (_, _, broken), (_, _, resumed) = next(
        pair for pair in zip(stage.asked, stage.asked[1:], strict=False) if pair[1][1] == "proxy-1-2"
    )
    assert broken.video is resumed.video and broken.start < resumed.start < broken.end == resumed.end
    assert stage.counters("proxy-1-2").views == 0, "it is not a new view there"
    sizes = {(ask.video, ask.end): ask.end - ask.start for _, _, ask in reversed(stage.asked)}
    assert sum(player.by_source.values()) == sum(sizes.values()), "no byte came twice"


def test_a_view_that_never_began_is_new_at_the_other_proxy_and_its_wait_includes_the_silence():
    stage = Stage(LADDER | FAILOVER | {"faults": [fault("proxy-1-1", "hang", at="0s")]})
    assert (stage.play().wait, stage.counters("proxy-1-2").views) == pytest.approx((5, 1))


def test_a_dead_proxys_viewers_are_spread_over_its_site():
    stage = Stage(
        PLAIN | FAILOVER | {"network.groups": 2, "network.proxies": 4, "faults": [fault("proxy-1-1", at="0s")]}
    )
    stage.play_all([stage.visit(number=number) for number in range(90)])
    taken = Counter(node for _, node, _ in stage.asked if node != "proxy-1-1")
    assert sorted(taken) == ["proxy-1-2", "proxy-1-3", "proxy-1-4"] and min(taken.values()) > 20


def test_a_view_outlives_one_failure_after_another_and_a_whole_site():
    in_turn = [fault("proxy-1-1", until="20s"), fault("proxy-1-2", at="40s")]
    assert Stage(LADDER | FAILOVER | {"faults": in_turn}).play().failovers == 2
    stage = Stage(LADDER | FAILOVER | {"network.groups": 2, "faults": [fault("proxy-1-1"), fault("proxy-1-2")]})
    assert stage.play().outcome == "completed" and stage.asked[-1][1].startswith("proxy-2-")


def test_a_view_fails_when_no_proxy_can_help():
    stage = Stage(PLAIN | FAILOVER | {"network.proxies": 50, "faults": [fault("origin", at="0s")]})
    assert (stage.play().error, len(stage.asked)) == ("unreachable: origin", 4)


POLICIES = [
    {"caching.policy": "lru", "caching.slice": "1MB", "caching.sharing": "hash"},
    {"caching.policy": "two-phase", "network.proxy_cache": "30%"},
    {"caching.policy": "rppcl"},
    {"caching.policy": "lru", "caching.sharing": "shield", "network.groups": 2, "network.proxies": 1},
    {"caching.policy": "lru", "network.proxies": 1},
]


@pytest.mark.parametrize("kind", ["crash", "hang"])
@pytest.mark.parametrize("target", ["proxy-1-1", "tracker-1"])
@pytest.mark.parametrize("caching", POLICIES)
def test_no_view_fails_while_one_cache_node_is_down(caching, target, kind):
    busy = {"catalog.videos": 6, "workload.views": 16, "workload.rate": "6/min", "network.tracker_cache": "20%"}
    for videos in (PLAIN | {"catalog.size": "30MB", "workload.buffer": "10s"}, LADDER | {"catalog.duration": "44s"}):
        settings = videos | busy | FAILOVER | viewers(rate="20Mbit/s") | caching
        result = virtual(settings | {"workload.seeks": 0.5, "faults": [fault(target, kind, at="40s")]})
        assert (result["completed"], result["corrupt"], result["errors"]) == (16, 0, {})


def test_without_the_option_they_do():
    result = virtual(LADDER | {"network.proxies": 2, "workload.views": 16, "faults": [fault("proxy-1-1")]})
    assert result["errors"].keys() == {"unreachable: proxy-1-1"}
