"""`admit_after`, `tinylfu` and `arc`, and the limits on a policy's memory and on one eviction's work."""

import itertools
from collections import Counter

import pytest

from tests.policy_driver import Driver, slices_of, videos, zipf_trace
from vodring.policies.textbook.sketch import FrequencySketch


def three_slots(policy, options=None, **site):
    return Driver(policy, 3, videos(*[1] * 9), options, **site)


def test_admit_after_caches_on_that_request_and_counts_afresh_after_an_eviction():
    cache = three_slots("lru", admit_after=3)
    assert cache.play("1212") == ""
    assert cache.play("1") == "1"
    assert cache.play("2 333 444 11") == "234"
    assert cache.play("1") == "134"


def test_admit_after_remembers_four_cachefuls_of_slices():
    (video,) = catalog = videos(5000)
    cache = Driver("lru", 100, catalog, sliced=True, admit_after=2)
    for piece in slices_of(video, 1):
        cache.request(*piece)
    assert len(cache.policy.waiting) == 400
    cache.request(video, 4600, 4601)
    cache.request(video, 4599, 4600)
    assert cache.store.span(video) == (4600, 4601)


def test_lru_k_remembers_four_cachefuls_of_evicted_slices():
    (video,) = catalog = videos(2000)
    cache = Driver("lru-k", 100, catalog, sliced=True)
    for piece in slices_of(video, 1):
        cache.request(*piece)
    assert (len(cache.policy.last), len(cache.policy.evicted)) == (100, 400)


def test_tinylfu_admits_only_what_is_asked_for_more_than_its_victim():
    cache = three_slots("tinylfu")
    assert cache.play("11 22 33 456789 4") == "123"
    assert cache.play("4") == "234"


def test_tinylfu_holds_a_newcomer_in_its_window():
    assert three_slots("tinylfu", {"window": "34%"}).play("11 22 3 4 5") == "125"


def test_tinylfu_evicts_nothing_for_a_large_video_that_loses():
    cache = Driver("tinylfu", 4, videos(2, 2, 4))
    assert cache.play("1 22222 333") == "12"  # the victims' mean is 3 views
    assert cache.play("3") == "3"


def test_tinylfu_forgets_old_favourites():
    views = "123" * 30 + "456" * 16
    assert three_slots("tinylfu", {"sample": 255}).play(views) == "123"
    assert three_slots("tinylfu", {"sample": 4}).play(views) == "456"


def test_the_sketch_never_counts_too_few_and_seldom_too_many():
    slices = [piece for video in videos(*[2**30] * 8) for piece in slices_of(video, 2**20)]
    sketch, trace = FrequencySketch(4 * 20_000, 15), zipf_trace(slices, 0.6, 20_000)
    for piece in trace:
        sketch.count(piece, add=True)
    counts, before = Counter(trace), [sketch.count(piece) for piece in slices]
    errors = [count - min(counts[piece], 15) for piece, count in zip(slices, before, strict=True)]
    assert min(errors) == 0 and sum(map(bool, errors)) < 0.02 * len(slices)
    sketch.halve()
    sketch.halve()
    assert [sketch.count(piece) for piece in slices] == [count // 4 for count in before]


def test_arc_keeps_repeated_videos_through_a_scan():
    assert three_slots("arc").play("11 22 3456789") == "129"


@pytest.mark.parametrize("name", ["arc", "tinylfu"])
def test_the_unit_of_size_changes_nothing(name):
    def hit_ratio(unit):
        catalog = videos(*(unit * size for size in itertools.islice(itertools.cycle([3, 10, 5, 7]), 100)))
        return Driver(name, 100 * unit, catalog).ratios(zipf_trace(catalog, 0.8, 1500))[0]

    assert hit_ratio(1) == hit_ratio(2**20) > 0.35


@pytest.mark.parametrize("name", ["sieve", "s3-fifo"])
def test_one_eviction_does_not_sweep_a_cache_whose_slices_are_all_in_use(name):
    (video,) = catalog = videos(5001)
    cache, (*slices, last) = Driver(name, 5000, catalog, sliced=True), slices_of(video, 1)
    for piece in slices * 3:
        cache.request(*piece)
    cache.request(*last)
    marked = (
        cache.policy.visited if name == "sieve" else [item for item, hits in cache.policy.hits.items() if hits == 2]
    )
    assert cache.store.holds(*last) and len(marked) > 2900
