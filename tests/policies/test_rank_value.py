import random
from collections import Counter

import pytest

from tests.policy_driver import Driver, videos, zipf_trace
from vodring.policies.papers.rank_value import Returns
from vodring.policies.textbook.items import whole
from vodring.scenario.links import Links


def test_age_is_the_stay_over_the_last_interval():
    first, second, third = catalog = videos(100, 100, 100)
    cache = Driver("rank-value", 200, catalog)
    for video, time in [(first, 0), (second, 1), (first, 8), (first, 10), (second, 11)]:
        cache.view(video, time)
    assert [cache.policy.ranking[whole(video)] for video in (first, second)] == pytest.approx(
        [10 / 2, 10 / 10], abs=1e-4
    )
    cache.view(third, 12)
    assert cache.holds.keys() == {"1", "3"}  # LRU would have kept 2
    assert cache.policy.ranking[whole(third)] == pytest.approx(0, abs=1e-4)


def test_a_view_at_the_same_instant_keeps_the_age():
    [video] = catalog = videos(1)
    cache = Driver("rank-value", 1, catalog)
    for time in (0, 0, 3, 4, 4):
        cache.view(video, time)
    assert cache.policy.ranking[whole(video)] == pytest.approx(4)


def test_the_second_term_follows_the_formula():
    catalog = videos(1000, 1000)
    links = Links.model_validate({"wan": {"delay": "1s", "rate": "100B/s"}})
    cache = Driver("rank-value", 2000, catalog, {"k": 500, "b": 2, "alpha": 0.5}, links=links)
    cache.play("11 2")  # of the two videos viewed once, one was viewed again
    assert cache.policy.ranking[whole(catalog[1])] == pytest.approx((2 + 500 / 100) / 1000 * 0.5**2 / 3**2)


def test_returns_agree_with_a_plain_count():
    returns, views = Returns(), Counter()
    for video in zipf_trace(videos(*[1] * 20), 0.8, 500):
        returns.add(video)
        views[video] += 1
        further, as_far = (sum(count >= views[video] + more for count in views.values()) for more in (1, 0))
        assert returns.chance(video) == pytest.approx(further / as_far)


@pytest.mark.slow
def test_it_beats_lru_and_gds_by_ten_points_but_not_lfu():
    rng = random.Random(1)
    catalog = videos(*(rng.randint(600, 1800) * 10**6 for _ in range(1000)))
    trace, capacity = zipf_trace(catalog, 0.77, 50_000), sum(video.size for video in catalog) // 10
    hits = {}
    for policy in ("rank-value", "lru", "gds", "lfu"):
        cache = Driver(policy, capacity, catalog)
        cache.ratios(trace[:20_000], gap=5)
        hits[policy] = cache.ratios(trace[20_000:], gap=5)[0]
    assert hits == pytest.approx({"rank-value": 0.464, "lru": 0.348, "gds": 0.356, "lfu": 0.441}, abs=0.015)
