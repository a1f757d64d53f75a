import itertools
import random
from functools import cache

import pytest

from tests.networks import virtual
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare
from vodring_lab.results.offline_bound import belady_over_slices, missed_bytes


def fewest_misses(keys, room):
    """By trying every choice of what to keep."""

    @cache
    def from_here(place, held):
        if place == len(keys):
            return 0
        known = sorted({*held, keys[place]})
        choices = itertools.combinations(known, min(room, len(known)))
        return (keys[place] not in held) + min(from_here(place + 1, choice) for choice in choices)

    return from_here(0, ())


@pytest.mark.parametrize("room", [0, 1, 2, 3])
def test_no_choice_of_what_to_keep_misses_less(room):
    rng = random.Random(room)
    for _ in range(20):
        keys = rng.choices("abcde", k=14)
        assert missed_bytes([(key, 10) for key in keys], 10 * room) == 10 * fewest_misses(keys, room)


@pytest.fixture
def settings(tmp_path):
    rng = random.Random(1)
    videos = rng.choices(range(60), [1 / rank for rank in range(1, 61)], k=400)
    rows = "".join(f"{n * 20},v{video},{rng.uniform(0.2, 1):.2f}\n" for n, video in enumerate(videos))
    (tmp_path / "log.csv").write_text(f"time,video,watched\n{rows}")
    return {
        "workload.trace": tmp_path / "log.csv", "catalog.duration": "1min", "caching.policy": "lru",
        "caching.slice": "1MiB", "network.proxy_cache": "10%", "workload.buffer": "20s",
    }  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"workload.warmup": "auto"},
        {"network.proxies": 3, "network.tracker_cache": "5%", "caching.sharing": "shield"},
    ],
)
def test_a_saved_run_on_a_trace_has_the_bound_and_stays_below_it(settings, more, tmp_path):
    result = virtual(settings | more, out=tmp_path / "out")
    bound = result["offline_bound"]
    assert (bound["slice"], bound["sampled_one_in"]) == (2**20, 1)
    assert result["origin_offload"] + 0.05 < bound["origin_offload"] < 0.95


def test_with_room_for_everything_each_slice_is_fetched_once(settings):
    settings |= {"network.proxy_cache": "100%"}
    bound = belady_over_slices(prepare(scenario_from({}, settings)))
    assert bound.origin_offload == pytest.approx(virtual(settings)["origin_offload"], abs=0.002)


def test_a_sample_of_the_slices_gives_nearly_the_same(settings):
    ready = prepare(scenario_from({}, settings))
    sampled = belady_over_slices(ready, most_requests=2000)
    assert sampled.sampled_one_in >= 4
    assert sampled.origin_offload == pytest.approx(belady_over_slices(ready).origin_offload, abs=0.015)
