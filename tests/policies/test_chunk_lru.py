import itertools
import random
from statistics import mean

import numpy as np
import pytest

from tests.policies.chunk_model import byte_hit_ratio
from tests.policy_driver import Driver, videos
from vodring.errors import InputError
from vodring.policies.papers.fall_detector import FallDetector


def test_each_view_adds_one_exact_chunk():
    [video] = catalog = videos(100)
    for chunk in ("30%", "30B"):
        cache = Driver("chunk-lru", 1000, catalog, {"chunk": chunk}, block=64)
        assert [cache.view(video) for _ in range(6)] == [0, 30, 60, 90, 100, 100]


def test_room_comes_from_the_last_chunk_of_the_least_recent_idle_video():
    catalog = videos(100, 100, 100)
    cache = Driver("chunk-lru", 40, catalog, {"chunk": "10%"})
    cache.play("11 22 3")
    assert cache.holds == {"1": 10, "2": 20, "3": 10}
    cache.playing.add(catalog[0])
    cache.play("3")
    assert cache.holds == {"1": 10, "2": 10, "3": 20}
    cache.playing.add(catalog[1])
    cache.play("3")
    assert cache.holds == {"1": 10, "2": 10, "3": 20}


def test_weights_scale_the_chunk_by_id_or_range():
    cache = Driver("chunk-lru", 1000, videos(*[100] * 4), {"chunk": "10%", "weights": {"1-3": 2, "2": 0.5}})
    cache.play("1234")
    assert cache.holds == {"1": 20, "2": 5, "3": 20, "4": 10}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chunk": "adaptiv"}, 'chunk: .*"adaptive"'),
        ({"chunk": "0%"}, "chunk: must be above zero"),
        ({"weights": {"9-2": 2}}, 'write "2-9"'),
        ({"weights": {"1": 0}}, "weights.1: should be greater than 0"),
        ({"least_chunk": "50%", "greatest_chunk": "10%"}, "least_chunk must not exceed"),
    ],
)
def test_bad_options_name_the_key(options, message):
    with pytest.raises(InputError, match=message):
        Driver("chunk-lru", 1, [], options)


def test_hpf_holds_the_truly_popular_and_the_last_in_part():
    cache = Driver("hpf", 25, videos(10, 10, 10, 10), true_popularity=lambda: {"1": 0.1, "2": 0.2, "3": 0.4, "4": 0.3})
    cache.play("1111")
    assert cache.holds == {"3": 10, "4": 10, "2": 5}
    assert cache.prefetched == {"2", "3", "4"}


def test_a_start_from_hpf_gives_up_its_least_popular_video_first():
    options = {"chunk": "50%", "start": "hpf"}
    cache = Driver("chunk-lru", 20, videos(10, 10, 10), options, true_popularity=lambda: {"1": 0.3, "2": 0.6, "3": 0.1})
    assert cache.prefetched == {"1", "2"}
    cache.play("3")
    assert cache.holds == {"1": 5, "2": 10, "3": 5}


@pytest.mark.parametrize("p", [0.5, 0.7, 0.95])
@pytest.mark.parametrize("chunk", ["100%", "50%"])
def test_two_videos_cost_exactly_what_the_paper_derives(chunk, p):
    """Reads the Markov chain off the policy, and solves it. A state is the number of halves held of video 1."""
    q, catalog = 1 - p, videos(2, 2)
    moves, costs = np.zeros((3, 3)), np.zeros(3)
    for history, (video, chance) in itertools.product(("11", "112", "22"), zip(catalog, (p, q), strict=True)):
        cache = Driver("chunk-lru", 2, catalog, {"chunk": chunk})
        cache.play(history)
        state = cache.store.held(catalog[0])
        if history != "112" or state == 1:
            costs[state] += chance * (1 - cache.view(video) / 2)
            moves[state, cache.store.held(catalog[0])] += chance
    steady = np.linalg.matrix_power(moves, 1000)[0]
    assert steady @ costs == pytest.approx(2 * p * q if chunk == "100%" else 3 * p * q / (2 * (1 - p * q)))


@pytest.mark.parametrize(("chunk", "expected"), [(10, 0.497), (50, 0.469), (100, 0.451), (200, 0.431), (1000, 0.377)])
def test_steady_byte_hit_ratio(chunk, expected):
    ratio = byte_hit_ratio({"chunk": f"{chunk}B", "start": "hpf"}, hours=1000, warmup=10_000 // chunk + 50)
    assert ratio == pytest.approx(expected, abs=0.015)


def test_hpf_byte_hit_ratio():
    assert byte_hit_ratio({}, hours=1000, policy="hpf") == pytest.approx(0.526, abs=0.015)


@pytest.mark.parametrize(("every", "fixed", "paper"), [(500, [0.450, 0.427], 0.46), (170, [0.394, 0.417], 0.44)])
@pytest.mark.slow
def test_adaptive_chunks_beat_fixed_ones_when_popularity_reverses(every, fixed, paper):
    small, large, adaptive = (
        [byte_hit_ratio({"chunk": chunk, "start": "hpf"}, 1000, every, seed=seed) for seed in (1, 2, 3)]
        for chunk in ("50B", "200B", "adaptive")
    )
    assert [mean(small), mean(large)] == pytest.approx(fixed, abs=0.015)
    assert all(ours >= max(others) for ours, *others in zip(adaptive, small, large, strict=True))
    assert mean(adaptive) >= paper


@pytest.mark.parametrize("usual", [0.1, 0.5, 0.95])
def test_the_detector_ignores_luck_and_notices_a_fall(usual):
    rng, detector = random.Random(1), FallDetector()
    assert not any(detector.fell(rng.random() < usual) for _ in range(10_000))
    assert sum(detector.fell(rng.random() < usual / 20) for _ in range(round(40 / usual))) == 1
