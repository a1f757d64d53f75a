import itertools
import math
import random

import pytest

from tests.policy_driver import Driver, videos, zipf_trace
from vodring.policies import View
from vodring.policies.papers.knapsack import Item, cheapest_to_leave_out

HOUR = 3600


def test_the_papers_worked_example():
    catalog = videos(2, 1, 5, 7)
    cache = Driver("two-phase", 8, catalog)
    assert cache.play("1111 2222 33 44", time=0) == "123"
    assert sum(cache.policy.popularity.count(video, 0) * video.size for video in cache.store) == pytest.approx(22)
    assert cache.policy.phase_two(View(catalog[3], 0)) is None  # the knapsack too leaves it out
    assert cache.play("4", time=0) == "24"  # a third view makes 21 + 4 the best


def test_the_knapsack_weighs_views_by_size():
    cache = Driver("two-phase", 10, videos(10, 2))
    assert cache.play("11 222", time=0) == "1"  # through phase one, but 3 × 2 is less than 2 × 10
    assert cache.play("2" * 8, time=0) == "2"


def test_phase_one_asks_to_beat_the_least_popular_or_if_strict_all():
    catalog = videos(1, 1, 1)
    cache = Driver("two-phase", 2, catalog)
    assert cache.play("1111 2 3", time=0) == "12"
    assert cache.play("3", time=0) == "13"
    strict = Driver("two-phase", 2, catalog, {"strict": True})
    assert strict.play("1111 2 3333", time=0) == "12"
    assert strict.play("3", time=0) == "13"


@pytest.mark.parametrize(
    ("mode", "hour", "chance"), [("predict", 25, 0.25), ("predict", 31, 0), ("non-predict", 25, 0)]
)
def test_predict_mode_passes_by_the_same_quarter_of_the_last_period(mode, hour, chance):
    passed = 0
    for seed in range(300):
        cache = Driver("two-phase", 10, videos(1, 10), {"mode": mode}, seed=seed)
        cache.play("111", time=-1)
        cache.play("1", time=0)  # the first quarter's least count is 4
        passed += cache.play("2", time=hour * HOUR) == "2"  # one view against the 1.1 or more that are left of those
    assert passed / 300 == pytest.approx(chance, abs=0.06 if chance else 0)


def leave_out(sizes, counts, missing):
    items = [Item(video, video.size, count * video.size) for video, count in zip(videos(*sizes), counts, strict=True)]
    items.sort(key=lambda item: item.profit / item.size)
    return items, cheapest_to_leave_out(items, missing, math.inf)


@pytest.mark.parametrize(("largest", "slack"), [(100, 0), (2 * 10**9, 0.01)])
def test_the_knapsack_agrees_with_trying_every_set(largest, slack):
    rng = random.Random(1)
    for _ in range(150):
        sizes = [rng.randint(1, largest) for _ in range(8)]
        missing = rng.randint(1, sum(sizes))
        items, chosen = leave_out(sizes, [rng.randint(1, 4) for _ in sizes], missing)
        freed = sum(item.size for item in chosen)
        assert missing <= freed < missing + min(item.size for item in chosen)  # enough, and none could have stayed
        sets = (subset for count in range(1, 9) for subset in itertools.combinations(items, count))
        enough = missing * (1 + slack)  # what rounding may hide
        costs = [sum(item.profit for item in subset) for subset in sets if sum(i.size for i in subset) >= enough]
        assert sum(item.profit for item in chosen) <= min(costs, default=math.inf)


def test_rounding_does_not_cost_a_second_victim():
    size = 1_234_567_891
    assert len(leave_out([size] * 5, [1] * 5, size)[1]) == 1
    assert len(leave_out([size] * 5, [1] * 5, 2 * size)[1]) == 2


def test_videos_below_the_unit_can_make_room():
    assert len(leave_out([1] * 5000, [1] * 5000, 3000)[1]) == 3000


def test_it_beats_the_papers_baselines():
    rng = random.Random(1)
    catalog = videos(*(rng.randint(600, 1800) * 10**6 for _ in range(1000)))
    trace = zipf_trace(catalog, 0.8, 5000)
    ours, *others = (
        Driver(policy, 80 * 10**9, catalog).ratios(trace, gap=80)[1]
        for policy in ("two-phase", "lru", "size-max", "size-min")
    )
    assert ours > max(others) + 0.05
