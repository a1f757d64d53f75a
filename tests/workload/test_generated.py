import itertools
import math
import tracemalloc
from collections import Counter

import numpy as np
import pytest

from vodring.errors import InputError
from vodring.model.catalog import Catalog, Video
from vodring.scenario import scenario_from
from vodring_loadgen.audience import open_audience


def audience(settings=None, catalog=None, **workload):
    return open_audience(scenario_from({"workload": {"views": 20_000} | workload}, settings), catalog)


def visits(settings=None, catalog=None, **workload):
    return list(audience(settings, catalog, **workload).visits())


def arrivals_and_choices(some):
    return [(visit.time, visit.proxy, visit.video.id) for visit in some]


def favourite(some):
    return Counter(visit.video.id for visit in some).most_common(1)[0][0]


def assert_drawn_from(shares, some):
    """Pearson's statistic, within five deviations of its mean."""
    counts = Counter(visit.video.id for visit in some)
    expected = {video: share * len(some) for video, share in shares.items() if share}
    assert counts.keys() <= expected.keys()
    statistic = sum((counts[video] - mean) ** 2 / mean for video, mean in expected.items())
    assert statistic < len(expected) + 5 * math.sqrt(2 * len(expected))


EVERYTHING = {
    "daily_cycle": "50%",
    "drift": "5h",
    "reverse_every": "20h",
    "releases": [{"at": "3h"}, {"at": "4h", "video": 7, "crowd": 20}],
    "watch": "early-leavers",
    "seeks": 2,
}
NETWORK = {"network.groups": 2, "network.proxies": 3}


@pytest.mark.parametrize("arrivals", ["poisson", "modified-poisson"])
def test_visits_are_numbered_ordered_and_repeatable(arrivals):
    crowd = audience(NETWORK, arrivals=arrivals, warmup=5000, views=10_000, **EVERYTHING)
    first = list(crowd.visits())
    assert first == list(crowd.visits())
    assert [visit.number for visit in first] == list(range(crowd.total)) == list(range(15_000))
    assert [visit.measured for visit in first] == [False] * 5000 + [True] * 10_000
    assert all(0 <= one.time <= other.time for one, other in itertools.pairwise(first))
    assert first[-1].time == pytest.approx(crowd.duration, rel=0.05)


def test_only_the_seed_and_the_workload_change_the_viewers():
    def seen(settings=None, **workload):
        return arrivals_and_choices(visits(NETWORK | (settings or {}), **{"views": 5000} | workload))

    base = seen()
    assert base == seen({"caching.policy": "lru", "links.wan.delay": "1s", "network.proxy_cache": "50%"})
    assert base == seen(watch="early-leavers", seeks=3)
    assert base[:100] == seen(views=100)
    assert [view[:2] for view in base] == [view[:2] for view in seen(zipf=1.2, drift="1h")]
    assert base != seen({"seed": 2})


def test_each_proxy_sees_a_poisson_process():
    some = visits(NETWORK, rate="1/min", views=30_000)
    for proxy in {visit.proxy for visit in some}:
        gaps = np.diff([visit.time for visit in some if visit.proxy == proxy])
        assert (gaps.mean(), gaps.std()) == pytest.approx((60, 60), rel=0.07)


def test_modified_poisson_counts_peak_less_a_poisson_each_minute():
    some = visits({"network.proxies": 2}, arrivals="modified-poisson", views=40_000)
    counts = np.bincount([int(visit.time // 60) for visit in some if visit.proxy == "proxy-1-2"])[:-1]
    assert counts.max() <= 27
    assert counts.mean() == pytest.approx(12, rel=0.03)
    assert counts.var() == pytest.approx(15, rel=0.12)


def test_a_crowded_minute_keeps_its_count():
    some = visits(arrivals="modified-poisson", peak=10_000, shortfall=0, views=10_001)
    assert some[9999].time < 60 <= some[10_000].time
    assert some[5000].time == pytest.approx(30, abs=1.5)


@pytest.mark.parametrize("arrivals", ["poisson", "modified-poisson"])
def test_daily_cycle_swings_about_the_mean(arrivals):
    some = visits(arrivals=arrivals, rate="12/min", daily_cycle="80%", views=20_000)
    quarters = np.bincount([int(visit.time // 21600) for visit in some])[:4]
    swing = 0.8 * 2 / math.pi
    assert quarters == pytest.approx(4320 * np.array([1 + swing, 1 + swing, 1 - swing, 1 - swing]), rel=0.07)


@pytest.mark.parametrize(("settings", "regional"), [({}, "90%"), (NETWORK, 0)])
def test_without_regions_choices_are_plain_zipf(settings, regional):
    crowd = audience(settings | {"catalog.videos": 50}, regional=regional)
    weights = {str(rank): rank**-0.8 for rank in range(1, 51)}
    zipf = {video: weight / sum(weights.values()) for video, weight in weights.items()}
    assert crowd.true_popularity() == pytest.approx(zipf)
    assert_drawn_from(zipf, list(crowd.visits()))


def test_proxies_and_groups_have_their_own_favourites():
    some = visits(NETWORK, regional="100%", zipf=3, views=3000)
    tops = {
        proxy: {video for video, _ in Counter(v.video.id for v in some if v.proxy == proxy).most_common(2)}
        for proxy in {visit.proxy for visit in some}
    }
    for one, other in itertools.combinations(tops, 2):
        assert len(tops[one] & tops[other]) == (1 if one[:7] == other[:7] else 0)


@pytest.mark.parametrize("extra", [{}, {"reverse_at": ["0s"]}, {"releases": [{"video": "1", "at": "9999h"}]}])
def test_true_popularity_is_what_viewers_draw(extra):
    crowd = audience(NETWORK | {"catalog.videos": 41}, regional="60%", zipf=1.2, **extra)
    assert sum(crowd.true_popularity().values()) == pytest.approx(1)
    assert_drawn_from(crowd.true_popularity(), list(crowd.visits()))


@pytest.mark.parametrize("change", [{"reverse_every": "10h"}, {"reverse_at": ["20h", "10h", "30h"]}])
def test_reversals_turn_the_ranking_over(change):
    some = visits(zipf=2, views=1800, **change)
    assert [favourite(v for v in some if v.time // 36000 == period) for period in range(4)] == ["1", "1000"] * 2


def test_drift_moves_half_the_videos_in_its_period():
    def favourites(seed):
        some = visits({"seed": seed, "catalog.videos": 100}, zipf=10, rate="1/s", drift="100s", views=900)
        return [favourite(next([v] for v in some if v.time > moment)) for moment in (0, 100, 700)]

    kept = np.mean([[video == "1" for video in favourites(seed)] for seed in range(150)], axis=0)
    assert kept[0] > 0.95
    assert kept[1] == pytest.approx(0.5, abs=0.12)
    assert kept[2] < 0.08


def test_drift_far_faster_than_arrivals_is_uniform():
    some = visits({"catalog.videos": 9}, zipf=3, drift="1ms", views=2000)
    assert_drawn_from({str(number): 1 / 9 for number in range(1, 10)}, some)


def test_a_release_is_unseen_until_its_crowd_comes_and_fades():
    some = visits(rate="1000/h", releases=[{"at": "2h", "crowd": 4, "half_life": "1h"}])
    hours = np.bincount([int(visit.time // 3600) for visit in some if visit.video.id == "1000"])
    assert list(hours[:2]) == [0, 0]
    assert hours[2:5] == pytest.approx(4000 / math.log(2) * np.array([1 / 2, 1 / 4, 1 / 8]), rel=0.12)
    assert sum(visit.video.id != "1000" and visit.time // 3600 == 2 for visit in some) == pytest.approx(1000, rel=0.12)


def test_viewers_find_a_released_video_however_steep_the_ranking():
    releases = [{"video": number, "at": "9999h"} for number in range(1, 6)]
    assert favourite(visits(zipf=10, views=100, releases=releases)) == "6"


@pytest.mark.parametrize(
    ("releases", "message"),
    [
        ([{"video": "dune"}], r'releases\[1\].video: the catalogue has no video "dune"'),
        ([{"video": 1}, {"video": 1}], "released twice"),
        ([{}, {}, {}], "more releases than videos"),
        ([{"at": "1h"}, {"at": "2h"}], "nothing to watch"),
    ],
)
def test_impossible_releases_are_refused(releases, message):
    with pytest.raises(InputError, match=message):
        audience({"catalog.videos": 2}, releases=releases)


def test_a_change_after_the_last_viewer_is_pointed_out():
    assert audience(views=450, reverse_at=["9h"]).warnings == []
    assert "reverse_at comes at 11.0 h" in audience(views=450, reverse_at=["11h"]).warnings[0]


def test_early_leavers():
    shares = np.array([visit.parts[0][1] / visit.video.size for visit in visits(watch="early-leavers")])
    counts = np.histogram(shares, [0, 0.1, 0.2, 0.6, 1, 2])[0]
    assert counts / len(shares) == pytest.approx([0.35, 0.35, 0.1, 0.1, 0.1], abs=0.012)


@pytest.mark.parametrize("size", [1, 2, 7, 10**9, 10**18 - 1])
def test_seeks_stay_in_the_video_and_keep_the_time_watched(size):
    settings = {"catalog.size": size, "workload.views": 2000, "workload.watch": "early-leavers"}
    jumping = visits(settings, seeks=3)
    for visit, steady in zip(jumping, visits(settings), strict=True):
        assert visit.parts[0][0] == 0
        assert all(0 <= start < end <= size for start, end in visit.parts)
        assert sum(end - start for start, end in visit.parts) == steady.parts[0][1]
    if size > 7:
        assert np.mean([len(visit.parts) - 1 for visit in jumping]) == pytest.approx(3, abs=0.15)


def test_a_given_catalogue_is_used_without_its_empty_videos():
    catalog = Catalog([Video("empty", 0, 0), Video("b", 10, 1), Video("a", 10, 1)])
    crowd = audience(catalog=catalog, zipf=1, views=500)
    assert crowd.catalog is catalog
    assert crowd.true_popularity() == pytest.approx({"empty": 0, "b": 2 / 3, "a": 1 / 3})
    assert {visit.video for visit in crowd.visits()} == {catalog.get("a"), catalog.get("b")}
    assert "empty videos (1 of 3)" in crowd.warnings[0]


@pytest.mark.parametrize("videos", [[], [Video("empty", 0, 0)]])
def test_a_catalogue_with_nothing_to_watch_is_refused(videos):
    with pytest.raises(InputError, match="no video"):
        audience(catalog=Catalog(videos))


def test_memory_does_not_grow_with_the_views():
    crowd = audience(NETWORK, views=10**12, releases=[{}], drift="1d")
    tracemalloc.start()
    try:
        assert sum(1 for _ in itertools.islice(crowd.visits(), 50_000)) == 50_000
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()
