import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.policy_driver import Driver, Group, videos
from vodring.policies.registry import BUILT_IN, find_policy
from vodring.scenario.section import validate

VARIANTS = [(name, {}) for name in BUILT_IN] + [
    ("dynamic-buffer", {"strict": True}),
    ("static-buffer", {"strict": True}),
    ("chunk-lru", {"chunk": "adaptive", "start": "hpf", "weights": {"1-3": 2.5}}),
    ("chunk-lru", {"chunk": "1GB"}),
    ("two-phase", {"mode": "predict", "strict": True, "period": "2s"}),
    ("dynamic-buffer", {"fill_cache": True}),
    ("dynamic-buffer", {"fill_cache": True, "strict": True}),
    ("rppcl", {"fill_cache": True}),
    ("tinylfu", {"window": "50%", "sample": 1}),
    ("tinylfu", {"window": "100%", "protected": "0%"}),
    ("s3-fifo", {"small": "100%"}),
]
SIZES = st.lists(st.sampled_from([0, 1, 2, 7, 10, 10**6, 3 * 10**9]) | st.integers(1, 30), min_size=8, max_size=8)


def run(name, options, sizes, share, block, rng):
    """Plays random events, and returns what every cache held after each. A store raises if a Hold does not fit."""
    policy, catalog = find_policy(name), videos(*sizes)
    capacity, time, states = int(share * sum(sizes)), 0.0, []
    site = {"block": block, "true_popularity": lambda: {video.id: 1 / int(video.id) for video in catalog}}
    group = Group(name, 3, capacity, capacity, catalog, options, **site) if policy.manager else None
    drivers = [*group.proxies.values(), group.tracker] if group else [Driver(name, capacity, catalog, options, **site)]
    for _ in range(60):
        video, driver, event = rng.choice(catalog), rng.choice(drivers), rng.random()
        time += rng.choice([0, 0.001, 1, 1, 1, 10**7])
        if event < 0.1:
            driver.vanish(video)
        elif event < 0.2:
            driver.playing.symmetric_difference_update({video})
        elif group and event < 0.9:
            group.view(video, rng.choice("abc"), time)
        else:
            drivers[0].view(video, time, alone=True)
        for driver in drivers:
            assert sum(driver.holds.values()) <= capacity
            if policy.whole_videos:
                assert all(driver.store.held(video) == video.size for video in driver.store)
        states.append([driver.holds for driver in drivers])
    return states


@pytest.mark.parametrize(("name", "options"), VARIANTS)
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(SIZES, st.sampled_from([0.3, 0.6, 0.1, 0, 1]), st.sampled_from([1, 4, 2**20]), st.randoms(use_true_random=True))
def test_never_over_capacity_and_repeatable(name, options, sizes, share, block, rng):
    state = rng.getstate()
    first = run(name, options, sizes, share, block, rng)
    rng.setstate(state)
    assert run(name, options, sizes, share, block, rng) == first


@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_options_read_back_as_they_are_written(name, options):
    section = find_policy(name).Options
    read = validate(section, options, "test")
    assert validate(section, read.model_dump(mode="json"), "test") == read
