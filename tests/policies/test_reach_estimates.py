import math
import random

import numpy as np
import pytest

from tests.policies.ladders import leaves, titles
from tests.policy_driver import videos, zipf, zipf_trace
from vodring.model.catalog import Catalog
from vodring.policies import Leave
from vodring.policies.reach.contest import Contest
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.retention import Retention
from vodring.policies.reach.steps import edges, step_around

CATALOG = videos(*[1000] * 500)


def forecast_of(trace):
    forecast = Forecast(Catalog(CATALOG))
    for video in trace:
        forecast.add(video)
    return forecast


@pytest.mark.slow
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
    video, retention = CATALOG[0], Retention(Catalog(CATALOG))
    for delivered, reached in [(200, 200), (200, 200), (1000, 1000), (100, 1000)] * 500:  # the last one skips
        retention.add(Leave(video, 0, "a", delivered, reached))
    assert retention.at(video, 199) == pytest.approx(3.1 / 4, abs=0.005)
    assert retention.at(video, 200) == pytest.approx(1.1 / 4, abs=0.005)
    assert retention.expected(video, 0, 1000) == pytest.approx(1500 / 4, rel=0.01)


@pytest.mark.parametrize("size", [1, 7, 47, 1000])
def test_steps_cover_a_video_of_any_size(size):
    (video,) = videos(size)
    steps = sorted({step_around(video, offset) for offset in range(size)})
    assert [start for start, _ in steps] + [size] == [0] + [end for _, end in steps]
    assert max(end - start for start, end in steps) == math.ceil(size / 40)


def test_a_favourite_that_falls_silent_is_given_up_while_the_rest_are_remembered():
    forecast = forecast_of(zipf_trace(CATALOG, 1, 1500) + zipf_trace(CATALOG[1:], 1, 300, seed=2))
    assert forecast.standing(CATALOG[0]) < forecast.standing(CATALOG[20])  # it has had twenty times the views
    assert math.exp(forecast.standing(CATALOG[1])) == pytest.approx(1 / sum(zipf(499, 1)), abs=0.03)


def test_the_contest_samples_a_large_catalogue_and_is_won_by_the_better_ranking():
    contest, rng = Contest(2, leader=0), random.Random(1)
    for rank in rng.choices(range(20_000), zipf(20_000, 0.8), k=6000):
        contest.add(str(rank))
        if contest.is_due:
            titles = list(contest.titles)
            contest.rank(titles, np.array([[rng.random() for _ in titles], [-int(title) for title in titles]]))
    assert contest.leader == 1
    assert 500 < len(contest.titles) <= 1024


def test_each_rendition_has_a_curve_and_an_opening_that_few_get_is_left_out():
    (title,) = titles(1)
    low, high = title.renditions
    retention = Retention(Catalog(titles=[title]))
    for stop in [10, 40] * 200:
        for leave in leaves(title, stop):
            retention.add(leave)
    assert retention.curve(low).opening > 0.99
    assert retention.at(low, low.size // 2) < 0.01
    assert edges(high)[retention.curve(high).first] == high.segments.offset(1)
    assert retention.at(high, high.segments.offset(9)) > 0.99
    assert retention.at(high, high.segments.offset(10)) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("finished", [(0.9, 0.1), (0.5, 0.5)])
def test_titles_get_curves_of_their_own_only_if_they_differ(finished):
    rng, retention = random.Random(1), Retention(Catalog(CATALOG))
    for _ in range(1200):
        number = rng.randrange(20)
        sent = 1000 if rng.random() < finished[number % 2] else 100
        retention.add(Leave(CATALOG[number], 0, "a", sent, sent))
    ends = [retention.at(video, 999) for video in CATALOG[:20]]
    assert ends == pytest.approx(finished * 10, abs=0.15)
    assert (len(set(ends)) == 1) == (finished[0] == finished[1])


def test_a_standing_that_is_read_often_stays_close_to_one_worked_out_afresh():
    trace = zipf_trace(CATALOG, 0.8, 1500)
    often = Forecast(Catalog(CATALOG))
    for video in trace:
        often.add(video)
        for each in CATALOG[::25]:
            often.standing(each)
    once = forecast_of(trace)
    assert [*map(often.standing, CATALOG[::25])] == pytest.approx([*map(once.standing, CATALOG[::25])], abs=0.05)


def test_the_lasting_standing_remembers_a_title_that_a_short_memory_has_forgotten():
    trace = [video for turn in range(20) for video in zipf_trace(CATALOG[20 * turn : 20 * turn + 20], 0.5, 150, turn)]
    forecast = forecast_of(trace)
    assert forecast.standing(CATALOG[0]) == pytest.approx(forecast.standing(CATALOG[-1]), abs=0.5)
    assert forecast.lasting(CATALOG[0]) > forecast.lasting(CATALOG[-1]) + 2
