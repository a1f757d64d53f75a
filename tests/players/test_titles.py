"""A player of a title, in virtual time."""

import dataclasses

import pytest

from tests.networks import virtual
from tests.players.rig import LADDER, Stage, viewers
from vodring.model.catalog import Video, ladder_title
from vodring.model.ladder import even_segments
from vodring.model.segments import ListedSegments
from vodring_lab import load_scenario, run


def fetched(stage):
    return [(ask.video.id, ask.video.segments.index_at(ask.start)) for _, _, ask in stage.asked]


def test_a_view_is_one_session_that_starts_low_and_asks_for_each_segment_once():
    stage = Stage(LADDER | {"links.access.rate": "8Mbit/s", "links.access.delay": "50ms"})
    player = stage.play()
    assert [index for _, index in fetched(stage)] == list(range(25))
    assert all((ask.start, ask.end) == ask.video.segments.span(n) for n, (_, _, ask) in enumerate(stage.asked))
    assert [ask.opens for _, _, ask in stage.asked] == [True] + [False] * 24
    assert len({ask.viewer for _, _, ask in stage.asked}) == stage.counters().views == 1
    assert player.rungs == [0] + [2] * 24
    assert (player.wait, player.watched, player.stalled) == pytest.approx((0.1 + 0.2, 100, 0))
    assert (player.played_bits, player.switches) == (pytest.approx(4 * 0.4e6 + 96 * 4e6), 1)
    assert max(ask.lead for _, _, ask in stage.asked) == 26, "the buffer is 30 s unless the scenario says otherwise"


@pytest.mark.parametrize("link", [{"links.access.rate": "2Mbit/s"}, viewers(rate="2Mbit/s")])
def test_a_link_that_the_proxy_emulates_and_a_viewers_own_give_the_same(link):
    player = Stage(LADDER | link | {"links.access.delay": "100ms", "workload.abr": "throughput"}).play()
    assert (player.wait, player.rungs) == (pytest.approx(0.2 + 0.8), [0] + [1] * 24)


def test_what_an_early_leaver_fetched_and_never_saw_is_traffic_but_not_quality():
    stage = Stage(LADDER | {"workload.buffer": "20s"})
    player = stage.play((0, 0.03))
    assert (player.watched, player.left_at, player.played_bits, player.switches) == pytest.approx((3, 3, 1.2e6, 0))
    assert player.rungs == [0, 2, 2, 2, 2] and sum(player.by_source.values()) == 200_000 + 4 * 2_000_000


def test_a_request_under_way_is_broken_off_when_the_viewer_leaves():
    stage = Stage(LADDER | {"links.access.rate": "8Mbit/s"})
    player = stage.play((0, 0.01))
    assert (player.outcome, player.left_at, stage.clock.now()) == ("completed", pytest.approx(1.2), pytest.approx(1.2))
    assert sum(player.by_source.values()) == pytest.approx(1.2e6, abs=2)


def test_a_seek_empties_the_buffer_and_its_pause_is_a_stall():
    stage = Stage(LADDER | viewers(rate="16Mbit/s") | {"workload.buffer": "8s", "workload.abr": "throughput"})
    player = stage.play((0, 0.06), (0.5, 0.59))
    assert [index for _, index in fetched(stage)] == [0, 1, 2, 12, 13, 14, 15]
    assert (player.watched, player.stalled, stage.counters().views) == pytest.approx((15, 1, 1))
    assert (player.played_bits, player.switches) == (pytest.approx(4 * 0.4e6 + 11 * 4e6), 1)


def test_a_separate_audio_track_is_fetched_beside_the_picture():
    title = ladder_title("t", [50_000], [even_segments(20, 50_000, 4)])
    sound = Video("t/1", 200_000, 20, title="t", segments=even_segments(20, 10_000, 6))
    stage = Stage(viewers(rate="100kB/s"), dataclasses.replace(title, audio=(sound,)))
    player = stage.play()
    assert "".join("va"[video == "t/1"] + str(index) for video, index in fetched(stage)) == "v0a0v1a1v2v3a2v4a3"
    assert (player.wait, player.watched, player.switches) == pytest.approx((2.6, 20, 0))
    assert (sum(player.by_source.values()), stage.counters().views) == (1_200_000, 1)


@pytest.mark.parametrize("cuts", [[0, 4.02, 8.04, 12], [0, 3.98, 7.96, 12], [0, 6, 11.9], [0, 2, 4, 6, 8, 10, 12]])
def test_renditions_need_not_be_cut_alike(cuts):
    high = ListedSegments([round(time * 1e5) for time in cuts], cuts)
    stage = Stage({}, ladder_title("t", [1e4, 1e5], [even_segments(12, 1e4, 4), high]))
    player = stage.play()
    first = 0 if cuts[1] == 6 else 2 if cuts[1] == 2 else 1
    assert fetched(stage) == [("t/0", 0)] + [("t/1", index) for index in range(first, len(cuts) - 1)]
    assert (player.outcome, player.watched, player.stalled) == ("completed", 12, 0)


def test_a_buffer_of_less_than_a_segment_plays_with_stalls():
    player = Stage(LADDER | viewers(rate="1.6Mbit/s") | {"workload.buffer": "1s", "workload.abr": "bola"}).play()
    assert (player.outcome, player.watched, player.stalled) == ("completed", pytest.approx(100), pytest.approx(24))


def test_a_failed_view_has_the_quality_of_what_it_saw():
    player = Stage(LADDER | {"faults": [{"target": "proxy-1-1", "at": "9s"}]}).play()
    assert (player.error, player.watched) == ("unreachable: proxy-1-1", 10)
    assert player.played_bits == pytest.approx(4 * 0.4e6 + 6 * 4e6)


def test_each_kind_has_its_share_its_link_and_its_rule():
    kinds = [{"name": "slow", "share": "25%", "rate": "600kbit/s", "abr": "throughput"}, {"name": "fast"}]
    result = virtual(LADDER | {"viewers": kinds, "catalog.duration": "8s", "workload.views": 400})
    slow, fast = (result["by_viewers"][name] for name in ("slow", "fast"))
    assert slow["views"] == pytest.approx(100, abs=20) and slow["views"] + fast["views"] == 400
    assert (slow["quality"]["mean_bitrate"], fast["quality"]["mean_bitrate"]) == pytest.approx((0.4e6, 2.2e6))


@pytest.mark.slow
def test_caching_raises_the_quality_in_the_built_in_scenario():
    short = {"workload.warmup": 250, "workload.views": 150}
    cached = run(load_scenario("adaptive", short))
    bare = run(load_scenario("adaptive", short | {"network.proxy_cache": "0%", "network.tracker_cache": "0%"}))
    assert cached["quality"]["mean_bitrate"] > 1.5 * bare["quality"]["mean_bitrate"]
    assert cached["failed"] == bare["failed"] == 0
