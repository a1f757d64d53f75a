import math

import pytest

from vodring_lab.results.intervals import Estimate
from vodring_lab.studies.reproduce.claims import LESS, MORE, Claim, Range, Uncheckable, Verdict, around, judge
from vodring_lab.studies.reproduce.history import daily_ratios, response_hours, steady_ratio
from vodring_lab.studies.reproduce.measures import HITS
from vodring_lab.studies.reproduce.studies import Axis, Figures, Study

HOLDS, FAILS, UNCHECKED = Verdict


@pytest.mark.parametrize(
    ("expected", "low", "high", "verdict"),
    [
        (around(0.45, 0.015), 0.44, 0.46, HOLDS),
        (around(0.45, 0.015), 0.435, 0.465, HOLDS),
        (around(0.45, 0.015), 0.47, 0.48, FAILS),
        (around(0.45, 0.015), 0.40, 0.43, FAILS),
        (around(0.45, 0.015), 0.45, 0.47, UNCHECKED),
        (around(0.45, 0.015), 0.10, 0.80, UNCHECKED),  # noise buys no verdict, though the mean is spot on
        (MORE, 0.001, 0.2, HOLDS),
        (MORE, -0.2, -0.1, FAILS),
        (MORE, -0.01, 0.2, UNCHECKED),
        (MORE, 0, 0, FAILS),  # a tie is not more
        (LESS, -0.2, -0.1, HOLDS),
        (LESS, 0, 0.1, FAILS),
        (LESS, -0.1, 0, UNCHECKED),
        (Range(high=40), 40, 40, HOLDS),
        (Range(high=40), 41, 41, FAILS),
        (Range(low=1.1), 1.02, 1.08, FAILS),
    ],
)
def test_the_whole_interval_decides(expected, low, high, verdict):
    assert expected.judge(Estimate((low + high) / 2, low, high)) == verdict


def test_one_seed_decides_nothing():
    assert MORE.judge(Estimate(5.0)) == UNCHECKED


def judge_lead(ours, rival):
    """Each argument has, by point, the hit ratios of three seeds; None is a run that failed."""
    figures = Figures(Study("s", "", "", {"ours": {}, "rival": {}}, [HITS], axis=Axis("", list(ours), lambda _: {})), 3)
    for series, points in (("ours", ours), ("rival", rival)):
        for point, ratios in points.items():
            for turn, ratio in reversed(list(enumerate(ratios))):
                if ratio is not None:
                    figures.record(series, point, turn, {"hit_ratio": ratio, "origin_offload": 0, "stall_ratio": 0})
    claim = Claim("", "", "s", "", lambda figures: figures.lead(HITS, "ours", "rival"), MORE, cause="the cause")
    return judge(claim, {"s": figures})


def test_a_small_lead_on_the_same_seeds_holds_though_the_seeds_differ_widely():
    finding = judge_lead({1: [0.21, 0.511, 0.812]}, {1: [0.2, 0.5, 0.8]})
    assert (finding.verdict, finding.reason) == (HOLDS, "")
    assert finding.ours.mean == pytest.approx(0.011)
    assert finding.ours.margin == pytest.approx(4.303 * 0.001 / math.sqrt(3), rel=1e-3)


AHEAD, BARELY_AHEAD, BEHIND, NOISY = [0.9, 0.9, 0.9], [0.6, 0.6, 0.6], [0.49, 0.49, 0.49], [0.1, 0.2, 0.7]


@pytest.mark.parametrize(
    ("points", "verdict", "where"),
    [([AHEAD, BARELY_AHEAD], HOLDS, "1"), ([NOISY, AHEAD], UNCHECKED, "0"), ([AHEAD, NOISY, BEHIND], FAILS, "2")],
)
def test_the_weakest_point_decides(points, verdict, where):
    finding = judge_lead(dict(enumerate(points)), dict.fromkeys(range(len(points)), [0.5] * 3))
    assert (finding.verdict, finding.where) == (verdict, where)
    assert (finding.reason == "the cause") == (verdict == FAILS)


def test_a_failed_run_gives_no_verdict():
    finding = judge_lead({1: [0.9, None, 0.9]}, {1: [0.5] * 3})
    assert (finding.verdict, finding.ours) == (UNCHECKED, None)
    assert "failed" in finding.reason


def test_a_claim_without_a_check_keeps_its_reason():
    finding = judge(Uncheckable("", "", "not defined"), {})
    assert (finding.verdict, finding.reason) == (UNCHECKED, "not defined")


def test_response_time_of_a_known_ramp():
    hits = [min(50, hour / 2) for hour in range(1, 400, 2)]  # in percent: 45 at hour 90, and level from hour 100
    periods = [{"start": 7200 * n, "bytes_by_source": {"local": h, "origin": 100 - h}} for n, h in enumerate(hits)]
    result = {"timeline": {"step": 7200, "periods": periods}}
    assert steady_ratio(result) == 0.5
    assert response_hours(result) == pytest.approx(90, abs=2)
    days = daily_ratios(result)
    assert list(days) == list(range(12, 384, 24))
    assert days[36] == pytest.approx(0.18)
