import random

import pytest

from vodring_lab.results.intervals import Estimate, estimate, student_t


@pytest.mark.parametrize(("freedom", "t"), [(1, 12.706), (2, 4.303), (3, 3.182), (9, 2.262), (30, 2.042), (999, 1.962)])
def test_students_t_matches_the_tables(freedom, t):
    assert student_t(freedom) == pytest.approx(t, abs=5e-4)


def test_the_interval_covers_the_true_mean_nineteen_times_in_twenty():
    rng = random.Random(1)
    estimates = [estimate(rng.gauss(7, 2) for _ in range(3)) for _ in range(3000)]
    assert sum(one.low < 7 < one.high for one in estimates) / 3000 == pytest.approx(0.95, abs=0.012)


def test_one_value_has_no_interval_and_is_apart_from_nothing():
    assert estimate([0.4]) == Estimate(0.4, None, None)
    assert not estimate([0.4]).apart_from(estimate([9, 9]))
    assert estimate([1, 1]).apart_from(estimate([9, 9]))
