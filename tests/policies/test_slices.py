"""The textbook policies keep slices by the same rules as whole videos, and no other policy is changed by slices."""

import random

import pytest

from tests.policy_driver import Driver, slices_of, videos, zipf_trace
from vodring.policies.registry import BUILT_IN, find_policy
from vodring.policies.textbook.eviction import EvictionPolicy

TEXTBOOK = [name for name in BUILT_IN if issubclass(kind := find_policy(name), EvictionPolicy) and kind.takes_slices]


@pytest.mark.parametrize("admit_after", [1, 2])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_slices_are_kept_as_videos_of_their_sizes_would_be(name, admit_after):
    catalog = videos(25, 31, 40, 7, 18)
    slices = [piece for video in catalog for piece in slices_of(video, 4)]
    twins = dict(zip(slices, videos(*(end - start for _, start, end in slices)), strict=True))
    sliced = Driver(name, 50, catalog, sliced=True, admit_after=admit_after)
    whole = Driver(name, 50, twins.values(), admit_after=admit_after)
    if rule := {"s3-fifo": "filling", "gdsf": "scores_first"}.get(name):  # the two rules for slices alone
        setattr(whole.policy, rule, True)
    assert sliced.policy.hears_requests and not whole.policy.hears_requests
    trace = zipf_trace(slices, 0.7, 600)
    hits = [sliced.request(*piece) for piece in trace]
    assert hits == [bool(whole.view(twins[piece])) for piece in trace]
    assert 100 < sum(hits) < 500


@pytest.mark.parametrize("name", TEXTBOOK)
def test_slices_always_fit_though_videos_vanish(name):
    for seed in range(10):
        rng = random.Random(seed)
        catalog = videos(*(rng.randint(1, 60) for _ in range(6)))
        capacity = rng.choice([0, 3, 9, 40, 150])
        cache = Driver(name, capacity, catalog, sliced=True, admit_after=rng.choice([1, 1, 2]))
        for _ in range(200):
            video = rng.choice(catalog)
            if rng.random() < 0.03:
                cache.vanish(video)
            cache.request(*rng.choice(slices_of(video, 7)))
            assert sum(cache.holds.values()) <= capacity


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_view_alone_caches_no_slice(name):
    assert Driver(name, 9, videos(1, 1), sliced=True).play("1212") == ""


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in [*TEXTBOOK, "reach"]])
def test_other_policies_ignore_slices_and_admit_after(name):
    catalog = videos(*range(10, 40))
    site = {"true_popularity": lambda: {video.id: 1 / int(video.id) for video in catalog}}
    plain, sliced = Driver(name, 150, catalog, **site), Driver(name, 150, catalog, sliced=True, admit_after=3, **site)
    assert not sliced.policy.hears_requests
    for video in zipf_trace(catalog, 0.8, 100):
        assert plain.view(video, alone=True) == sliced.view(video, alone=True)
    assert plain.holds == sliced.holds
