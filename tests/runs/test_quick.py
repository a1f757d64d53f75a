"""Quick runs against exact ones. bench/quick.py does the same at a larger size, and measures the speed."""

import json

import pytest

import vodring_lab
from tests.networks import virtual
from vodring.errors import InputError
from vodring.model.catalog import Title, Video, generate_catalog
from vodring.model.slicing import Slicing
from vodring.scenario import scenario_from
from vodring_loadgen.quick.leftovers import leftover_share, plain_leftover_share
from vodring_loadgen.quick.strides import StridePlanner
from vodring_loadgen.quick.unread import unread_share
from vodring_loadgen.workload.visit import LoggedRequest, Visit

SMALL = {
    "catalog.videos": 40, "catalog.duration": "10min", "network.proxies": 2, "network.proxy_cache": "15%",
    "links.wan.delay": "40ms", "workload.buffer": "30s", "workload.watch": "early-leavers", "workload.warmup": 100,
    "workload.views": 300, "caching.policy": "lru",
}  # fmt: skip
LADDER = {"catalog.ladder": ["400kbit/s", "1.2Mbit/s", "3.5Mbit/s"], "links.access.rate": "2Mbit/s"}
KINDS = [{"name": "mobile", "share": "40%", "profile": "mobile"}, {"name": "home", "profile": "broadband"}]
ADAPTIVE = {"catalog.ladder": LADDER["catalog.ladder"], "viewers": KINDS, "workload.views": 600}
QUICK = {"workload.quick": True}
RATIOS = ("origin_offload", "hit_ratio", "video_hit_ratio", "byte_hit_ratio")
FILM = Video("film", 3600_000, 3600.0)


def requests(result):
    return sum(node["requests"] for node in result["nodes"].values())


@pytest.mark.parametrize(
    "settings",
    [
        {"workload.seeks": 0.5},
        pytest.param({"caching.policy": "rppcl", "network.tracker_cache": "20%"}, marks=pytest.mark.slow),
        pytest.param({"caching.slice": "4MiB", "caching.sharing": "hash"}, marks=pytest.mark.slow),
        pytest.param(ADAPTIVE | {"caching.slice": "segment"}, marks=pytest.mark.slow),
        pytest.param(ADAPTIVE | {"caching.policy": "rppcl"}, marks=pytest.mark.slow),
    ],
    ids=["whole", "prefix", "hashed-slices", "segments", "ladder"],
)
def test_a_quick_run_agrees_with_the_exact_one_in_fewer_requests(settings):
    exact, quick = virtual(SMALL | settings), virtual(SMALL | settings | QUICK)
    assert (quick["completed"], quick["corrupt"], quick["quick"]["doubts"]) == (exact["views"], 0, [])
    assert requests(quick) < requests(exact) / 3
    assert [quick[key] for key in RATIOS] == pytest.approx([exact[key] for key in RATIOS], abs=0.025)
    assert quick["viewer_bytes"] == pytest.approx(exact["viewer_bytes"], rel=0.05)
    assert quick["wait_seconds"]["mean"] == pytest.approx(exact["wait_seconds"]["mean"], rel=0.05)
    if "catalog.ladder" in settings:
        assert quick["quality"]["mean_bitrate"] == pytest.approx(exact["quality"]["mean_bitrate"], rel=0.1)


@pytest.mark.parametrize(
    ("abr", "doubt"), [("bola", "Players changed rendition"), ("throughput", "fewer than 600 views")]
)
def test_a_sample_that_cannot_stand_for_adaptive_viewers_is_doubted(abr, doubt):
    result = virtual(SMALL | LADDER | QUICK | {"workload.abr": abr, "workload.views": 100, "workload.warmup": 0})
    assert any(doubt in warning for warning in result["warnings"])


def test_a_policy_hears_of_each_view_once_and_sees_it_play_between_strides():
    limited = SMALL | {"network.proxy_streams": 2, "workload.watch": "all", "workload.warmup": 0, "workload.views": 150}
    exact, quick = virtual(limited), virtual(limited | QUICK)
    assert quick["rejected"] == pytest.approx(exact["rejected"], abs=2) and exact["rejected"] > 50
    assert sum(node["views"] for node in quick["nodes"].values()) == quick["completed"]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"faults": [{"target": "origin", "at": "1min", "until": "2min"}]}, "[[faults]]"),
        ({"changes": [{"at": "1min", "links.wan.delay": "1s"}]}, "[[changes]]"),
        ({"network.origin_streams": 1}, "network.origin_streams"),
        ({"caching.batch_window": "10s"}, "caching.batch_window"),
        *(
            ({"caching.policy": name, "caching.slice": "1MiB"}, f"{name} chooses slices by their size")
            for name in ("gds", "gdsf", "size-max", "size-min")
        ),
    ],
)
def test_where_strides_cannot_work_the_run_is_exact_and_says_why(settings, named):
    brief = SMALL | settings | {"workload.warmup": 0, "workload.views": 20}
    exact, quick = virtual(brief), virtual(brief | QUICK)
    assert quick["timeline"] == exact["timeline"] and not quick["quick"]["used"]
    assert any("exact, not quick" in warning and named in warning for warning in quick["warnings"])


@pytest.mark.parametrize(("rate", "doubted"), [("10Mbit/s", True), ("1Gbit/s", False)])
def test_a_busy_link_is_noticed(rate, doubted):
    result = virtual(SMALL | QUICK | {"links.wan.rate": rate, "workload.views": 100})
    assert any("origin/tracker-1 was up to" in warning for warning in result["warnings"]) == doubted


@pytest.mark.parametrize(("size", "seeks", "doubted"), [("4MiB", 0, True), ("1MiB", 0, False), ("1MiB", 1, True)])
def test_a_policy_that_counts_is_doubted_where_requests_share_slices(size, seeks, doubted):
    settings = {"caching.policy": "lfu", "caching.slice": size, "workload.seeks": seeks, "workload.views": 1}
    result = virtual(SMALL | QUICK | settings)
    assert any("counts a slice again" in warning for warning in result["warnings"]) == doubted


@pytest.mark.parametrize(
    ("slices", "doubt"), [({"caching.slice": "1MiB"}, "saw runs of slices"), ({}, "they were minutes long")]
)
def test_an_own_policy_that_hears_of_requests_is_doubted(tmp_path, slices, doubt):
    (tmp_path / "own.py").write_text(
        "from vodring.policies import Policy\n"
        "class Own(Policy):\n"
        "    def on_request(self, request):\n"
        "        return ()\n"
    )
    result = virtual(SMALL | QUICK | slices | {"caching.policy": f"{tmp_path}/own.py:Own", "workload.views": 1})
    assert [doubt in text for text in result["quick"]["doubts"]] == [True]


@pytest.mark.parametrize(("slices", "doubted"), [({"caching.slice": "1MiB"}, True), ({}, False)])
def test_the_starts_of_tinylfu_over_slices_are_doubted(slices, doubted):
    result = virtual(SMALL | QUICK | slices | {"caching.policy": "tinylfu", "workload.views": 1})
    assert any("weighs a video's first slice" in warning for warning in result["warnings"]) == doubted


@pytest.mark.parametrize(
    "settings", [{"caching.slice": "16MiB"}, {"caching.slice": "1MiB", "workload.seeks": 1}], ids=["large", "seeks"]
)
def test_bytes_that_a_slice_brings_in_for_later_or_for_nobody_are_counted(settings):
    """Viewers seldom share a video here, so chance plays little part in the hits."""
    alone = SMALL | settings | {"catalog.videos": 2000, "workload.zipf": 0, "workload.warmup": 0}
    exact, quick = virtual(alone), virtual(alone | QUICK)
    assert [quick[key] for key in RATIOS] == pytest.approx([exact[key] for key in RATIOS], abs=0.01)


@pytest.mark.parametrize(("size", "doubted"), [("4MiB", True), ("segment", False)])
def test_slices_that_adaptive_viewers_leave_partly_unread_are_doubted(size, doubted):
    result = virtual(SMALL | ADAPTIVE | QUICK | {"caching.slice": size, "workload.views": 20, "workload.warmup": 0})
    assert any("more bytes than these viewers read" in warning for warning in result["warnings"]) == doubted


def test_the_api_is_quick_on_request_and_repeats_itself():
    scenario = scenario_from({}, SMALL | {"workload.views": 50})
    first, second = (vodring_lab.run(scenario, quick=True) for _ in range(2))
    assert first["quick"]["used"] and first["timeline"] == second["timeline"]
    with pytest.raises(InputError, match="virtual time"):
        vodring_lab.run(scenario, virtual=False, quick=True)


def visit(video, *parts, title=None):
    return Visit(0, 0.0, "proxy-1-1", video, parts, True, title)


def test_each_stride_is_asked_for_at_its_middle():
    strides = StridePlanner(1200, 0.004, 1, None).plain(visit(FILM, (0, FILM.size)), 0.5)
    assert [stride[0] for stride in strides] == pytest.approx([0, 1200, 2400, 3300], abs=1)
    assert [stride[3] / 1000 for stride in strides] == pytest.approx([600, 1800, 3000, 3600], abs=1)


def test_runs_of_slices_are_fetched_whole_and_on_average_as_far_as_the_player_would():
    slicing = Slicing(1000, 1000, 500)
    planner, cuts = StridePlanner(1200, 30, 1000, slicing), slicing.run_cuts(FILM)
    plans = [planner.plain(visit(FILM, (0, 700_000)), (n + 0.5) / 200) for n in range(200)]
    assert cuts[:2] == [0, 1000] and all({start, end} <= set(cuts) for plan in plans for *_, start, end in plan)
    assert sum(end - start for plan in plans for *_, start, end in plan) / 200 == pytest.approx(720_000, rel=0.005)


@pytest.mark.parametrize("slicing", [None, Slicing("segment", 2**20, 100)])
def test_a_strider_fetches_each_rendition_as_much_as_its_lender(slicing):
    title: Title = next(generate_catalog(scenario_from({}, LADDER).catalog, 1).titles())
    top, rungs = title.renditions[-1], [0, *[1, 2, 2] * 300][:900]
    planner, seconds = StridePlanner(1200, 30, 2**20, slicing), dict.fromkeys(title.renditions, 0.0)
    for n in range(101):
        for _, video, start, end in planner.title(visit(top, (0, top.size), title=title), (n + 0.5) / 101, rungs):
            seconds[video] += (end - start) / video.byte_rate / 101
    assert list(seconds.values()) == pytest.approx([4, 1200, 2396], rel=0.03)


def test_logged_requests_are_joined_and_none_is_lost():
    logged = [LoggedRequest(10.0 * n, FILM, n * 10_000, (n + 1) * 10_000) for n in range(100)]
    strides = StridePlanner(1200, 30, 1000, None).logged([*logged, LoggedRequest(1000.0, FILM, 0, 10)], 0.5)
    assert [stride[2:] for stride in strides] == [(0, 610_000), (610_000, 1_000_000), (0, 10)]


@pytest.mark.parametrize(("size", "slice_size", "share"), [(8, 4, 0), (1, 4, 0.75), (7, 4, 1.5 / 7)])
def test_the_share_of_a_request_that_the_one_before_has_brought_in(size, slice_size, share):
    assert leftover_share(size, slice_size) == pytest.approx(share)


@pytest.mark.parametrize(("span", "share"), [((0, 24), 0), ((1, 25), 12 / 24), ((0, 8), 0)])
def test_requests_of_whole_slices_have_leftovers_only_after_a_seek(span, share):
    """From byte 1, the requests end at 9, 13, 17, 21 and 25. The slices at 12, 16, 20 and 24 each leave 3 bytes."""
    assert plain_leftover_share([span], 8, 4, 4) == pytest.approx(share)


def test_a_strider_reads_what_the_player_would_and_touches_its_whole_slices():
    slicing = Slicing(100_000, 1000, 4)
    planner = StridePlanner(1200, 30, 1000, slicing)
    plans = [planner.plain(visit(FILM, (0, 700_000)), (n + 0.5) / 400) for n in range(400)]
    touched = [slicing.widen(FILM, start, end) for plan in plans for *_, start, end in plan]
    assert sum(end - start for plan in plans for *_, start, end in plan) / 400 == pytest.approx(720_000, rel=0.005)
    assert sum(end - start for start, end in touched) / 400 == pytest.approx(800_000, rel=0.005)


def test_unread_bytes_are_those_of_whole_slices_that_no_request_of_the_view_covers():
    requests = [(FILM, 0, 60), (FILM, 60, 150), (FILM, 20, 40), (FILM, 450, 500)]
    assert unread_share([(Slicing(100, 10), requests)]) == pytest.approx(300 / 200 - 1)


def test_a_log_of_requests_is_replayed_quickly(tmp_path):
    rows = [
        {"time": 1.7e9 + 20 * view + 15 * part, "remote_addr": f"10.0.0.{view}", "request_uri": f"/{view**2 % 7}.mp4"}
        | {"status": 206, "body_bytes_sent": 6_000_000}
        | {"sent_http_content_range": f"bytes {part * 6_000_000}-{(part + 1) * 6_000_000 - 1}/240000000"}
        for view in range(60)
        for part in range(5 + view % 3 * 15)
    ]
    (tmp_path / "access.log").write_text("".join(json.dumps(row) + "\n" for row in rows))
    settings = {"workload.trace": tmp_path / "access.log", "caching.policy": "lru", "network.proxy_cache": "100%"}
    exact, quick = virtual(settings), virtual(settings | QUICK)
    assert quick["viewer_bytes"] == exact["viewer_bytes"] and requests(quick) < requests(exact) / 3
    assert [quick[key] for key in RATIOS] == pytest.approx([exact[key] for key in RATIOS], abs=0.01)
    for size, doubted in (("32MiB", True), ("1MB", False)):
        doubts = virtual(settings | QUICK | {"caching.slice": size})["quick"]["doubts"]
        assert any("Lower caching.slice" in doubt for doubt in doubts) == doubted


@pytest.mark.parametrize("sharing", ["tracker", pytest.param("pool", marks=pytest.mark.slow)])
def test_strides_do_not_read_a_peers_copy_that_would_have_been_evicted(sharing):
    settings = SMALL | {"caching.sharing": sharing, "network.proxy_cache": "20%", "workload.rate": "300/h"}
    exact, quick = virtual(settings), virtual(settings | QUICK)
    assert quick["quick"]["doubts"] == []
    assert quick["origin_offload"] == pytest.approx(exact["origin_offload"], abs=0.01)


def test_videos_that_are_evicted_faster_than_the_shortest_stride_are_doubted():
    result = virtual(SMALL | QUICK | {"caching.sharing": "tracker", "workload.rate": "1/s", "workload.views": 20})
    assert any("faster than strides can follow" in warning for warning in result["warnings"])


def test_a_stream_is_held_until_the_buffered_bytes_can_have_been_watched():
    limited = SMALL | {"network.proxy_streams": 3, "workload.buffer": "3min", "workload.warmup": 50}
    exact, quick = virtual(limited), virtual(limited | QUICK)
    assert quick["rejected"] == pytest.approx(exact["rejected"], abs=3) and exact["rejected"] > 50
