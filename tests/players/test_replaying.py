"""A view whose requests come from a log."""

import dataclasses

import pytest

from tests.players.rig import LADDER, PLAIN, Stage, viewers
from vodring.model.catalog import Video, ladder_title
from vodring.model.ladder import even_segments
from vodring_loadgen.workload.visit import LoggedRequest

MB = 10**6


def ranges(settings, *logged):
    """Each is (seconds after the arrival, first megabyte, last megabyte)."""
    stage = Stage(PLAIN | settings)
    video = stage.title.renditions[0]
    return stage, stage.play(requests=[LoggedRequest(t, video, int(a * MB), int(b * MB)) for t, a, b in logged])


def test_ranges_are_sent_as_logged_and_bytes_fetched_twice_are_watched_once():
    stage, player = ranges({}, (0, 40, 50), (2, 45, 60), (7, 0, 5))
    assert [(time, ask.start // MB, ask.end // MB) for time, _, ask in stage.asked] == [
        (0, 40, 50),
        (2, 45, 60),
        (7, 0, 5),
    ]
    assert (player.watched, sum(player.by_source.values()), player.played_bits) == (25, 30 * MB, 0)
    assert stage.counters().views == 1, "though it starts in the middle"


@pytest.mark.parametrize("link", [{"links.access.rate": "500kB/s"}, viewers(rate="500kB/s")])
def test_a_network_slower_than_the_logs_makes_requests_late_and_stalls(link):
    stage, player = ranges(link, (0, 0, 4), (4, 4, 8), (8, 8, 12))
    assert [time for time, _, _ in stage.asked] == pytest.approx([0, 8, 16])
    assert (player.wait, player.watched, player.stalled) == pytest.approx((2, 12, 11), abs=1)


def test_a_gap_in_the_log_is_a_pause_and_not_a_wait_or_a_stall():
    _, player = ranges({"links.access.delay": "100ms"}, (0, 0, 0.000002), (3, 0, 10), (500, 10, 20))
    assert (player.wait, player.watched, player.stalled) == pytest.approx((0.4, 20, 0))
    assert player.left_at > 500


def test_a_view_of_less_than_a_block_starts():
    assert ranges({"links.access.delay": "100ms"}, (0, 0, 0.3))[1].wait == pytest.approx(0.2)


def test_quality_is_that_of_the_logged_renditions_and_audio_adds_no_seconds():
    title = ladder_title("t", [1e4, 1e5], [even_segments(20, rate, 4) for rate in (1e4, 1e5)])
    (low, high), sound = title.renditions, Video("t/2", 20_000, 20, title="t", segments=even_segments(20, 1000, 4))
    stage = Stage(viewers(rate="1MB/s"), dataclasses.replace(title, audio=(sound,)))
    logged = [(low, 0), (sound, 0), (high, 1), (high, 1), (sound, 1), (high, 2), (low, 3)]
    player = stage.play(
        requests=[LoggedRequest(t, video, *video.segments.span(n)) for t, (video, n) in enumerate(logged)]
    )
    assert (player.wait, player.watched, player.stalled) == pytest.approx((0.04, 16, 0))
    assert (player.played_bits, player.switches) == (pytest.approx(8 * 8e4 + 8 * 8e5), 2)


@pytest.mark.parametrize(("failover", "outcome", "watched"), [(False, "failed", 4), (True, "completed", 8)])
def test_a_replayed_view_meets_faults_as_any_other(failover, outcome, watched):
    faults = [{"target": "proxy-1-1", "at": "1s"}]
    stage = Stage(LADDER | {"network.proxies": 2, "workload.failover": failover, "faults": faults})
    video = stage.title.renditions[1]
    player = stage.play(requests=[LoggedRequest(4 * n, video, *video.segments.span(n)) for n in range(2)])
    assert (player.outcome, player.watched) == (outcome, watched)
