"""The search for a size, against curves that are known."""

import numpy as np
import pytest

from vodring_lab.results.intervals import Estimate
from vodring_lab.studies.size.estimate import Estimated, rounded
from vodring_lab.studies.size.search import PRECISION, Point, Search

LARGEST = 10**12
SIZES = np.array([0, *map(rounded, np.geomspace(LARGEST * 1e-5, LARGEST, 41))], dtype=float)
CURVES = {
    "as estimated": lambda share: share**0.4,
    "worse": lambda share: share**0.9,
    "better": lambda share: min(1, (30 * share) ** 0.4),
    "with a shield": lambda share: 0.45 + 0.55 * share**0.6,
    "a step": lambda share: 0.95 if share > 0.0123 else 0.1,
}


def searched(curve, target, price=None, served=lambda size: True):
    search = Search(Estimated(SIZES, (SIZES / LARGEST) ** 0.4, "", None), target, price is not None)
    while (size := search.next_size()) is not None:
        offload, cost = curve(size / LARGEST), None
        if price is not None:
            cost = {"origin": 1 - offload, "cache": price * size / LARGEST}
            cost["total"] = sum(cost.values())
        search.points[size] = Point(size, Estimate(offload), served(size), [], cost, 1, 1)
    return search


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("target", [0.2, 0.5, 0.8, 0.94])
def test_it_finds_the_least_size_in_a_few_runs(name, target):
    curve, search = CURVES[name], searched(CURVES[name], target)
    size = search.least.size
    assert curve(size / LARGEST) >= target
    assert size == 0 if curve(0) >= target else curve(size / PRECISION / LARGEST) < target
    assert len(search.points) <= {"as estimated": 3, "a step": 18}.get(name, 10)


def test_a_target_is_out_of_reach_only_after_the_largest_size_was_run():
    search = searched(lambda share: min(0.3, share**0.4), 0.5)
    assert (search.least, max(search.points)) == (None, LARGEST)
    assert len(search.points) <= 4


def test_a_run_that_lost_its_viewers_reaches_nothing():
    assert searched(lambda share: 1.0, 0.5, served=lambda size: False).least is None


@pytest.mark.parametrize("name", list(CURVES)[:4])
@pytest.mark.parametrize("price", [0.01, 1, 5, 100])
@pytest.mark.parametrize("target", [None, 0.6])
def test_the_cheapest_size_costs_within_two_percent_of_the_true_least(name, price, target):
    curve, shares = CURVES[name], [0, *np.geomspace(1e-5, 1, 2000)]
    least = min(1 - curve(share) + price * share for share in shares if curve(share) >= (target or 0))
    slack = 1.02 if target is None else PRECISION
    assert searched(curve, target, price).cheapest.cost["total"] <= least * slack + 0.002
