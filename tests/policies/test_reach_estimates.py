import math
import random

import pytest

from tests.policy_driver import videos, zipf_trace
from vodring.model.catalog import Catalog
from vodring.policies import Leave
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.retention import Retention, step_around

CATALOG = videos(*[1000] * 500)


def forecast_of(trace):
    forecast = Forecast(Catalog(CATALOG))
    for video in trace:
        forecast.add(video)
    return forecast


@pytest.mark.parametrize("exponent", [0, 0.4, 0.8])
def test_steady_popularity_is_remembered_long_and_raises_no_alarm(exponent):
    forecast = forecast_of(zipf_trace(CATALOG, exponent, 8000))
    assert forecast.shifts == 0
    assert forecast.memory >= 4096


def test_a_reversal_is_seen_within_a_hundred_views():
    forecast = forecast_of(zipf_trace(CATALOG, 0.8, 5000) + zipf_trace(CATALOG[::-1], 0.8, 100))
    assert forecast.shifts == 1
    assert forecast.standing(CATALOG[-1]) > forecast.standing(CATALOG[1])


def test_drift_shortens_the_memory():
    rng, order, trace = random.Random(1), list(CATALOG), []
    for seed in range(80):
        for _ in range(25):
            one, other = rng.sample(range(500), 2)
            order[one], order[other] = order[other], order[one]
        trace += zipf_trace(order, 1.0, 100, seed)
    assert forecast_of(trace).memory <= 1024


def test_a_crowd_counts_at_once_and_does_not_wipe_the_rest():
    crowd = [video for usual in zipf_trace(CATALOG, 0.8, 15, seed=2) for video in (usual, CATALOG[-1], CATALOG[-1])]
    forecast = forecast_of(zipf_trace(CATALOG, 0.8, 10_000) + crowd)
    assert forecast.shifts == 0
    assert forecast.standing(CATALOG[-1]) > forecast.standing(CATALOG[4])  # which has had 200 views to its 35


def test_retention_is_the_share_of_viewers_who_are_sent_each_part():
    video, retention = CATALOG[0], Retention()
    for delivered, reached in [(200, 200), (200, 200), (1000, 1000), (100, 1000)] * 500:  # the last one skips
        retention.add(Leave(video, 0, "a", delivered, reached))
    assert retention.at(video, 199) == pytest.approx(3.1 / 4, abs=0.005)
    assert retention.at(video, 200) == pytest.approx(1.1 / 4, abs=0.005)
    assert retention.expected(video, 0, 1000) == pytest.approx(1500 / 4, rel=0.01)


@pytest.mark.parametrize("size", [1, 7, 41, 1000])
def test_steps_cover_a_video_of_any_size(size):
    (video,) = videos(size)
    steps = sorted({step_around(video, offset) for offset in range(size)})
    assert [start for start, _ in steps] + [size] == [0] + [end for _, end in steps]
    assert max(end - start for start, end in steps) == math.ceil(size / 40)
