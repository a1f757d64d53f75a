"""Sites with their own proxies, rates and time zones."""

import math
from collections import Counter

import pytest

from tests.workload.test_generated import arrivals_and_choices, assert_drawn_from, audience, favourite, visits

UNEQUAL = {"sites": [{"name": "a", "proxies": 3, "rate": "300/h"}, {"name": "b"}, {"name": "c", "proxies": 2}]}


@pytest.mark.parametrize("arrivals", ["poisson", "modified-poisson"])
def test_each_proxy_gets_the_rate_of_its_site(arrivals):
    played = audience(UNEQUAL, arrivals=arrivals, rate="100/h")
    some = list(played.visits())
    usual = 100 if arrivals == "poisson" else 720
    rates = {proxy: count / some[-1].time * 3600 for proxy, count in Counter(v.proxy for v in some).items()}
    expected = {f"proxy-1-{n}": 300 for n in (1, 2, 3)} | dict.fromkeys(("proxy-2-1", "proxy-3-1", "proxy-3-2"), usual)
    assert rates == pytest.approx(expected, rel=0.08)
    assert some[-1].time == pytest.approx(played.duration, rel=0.03)


@pytest.mark.parametrize("arrivals", ["poisson", "modified-poisson"])
def test_a_site_that_is_ahead_has_its_peak_earlier(arrivals):
    zones = [{"name": "here"}, {"name": "east", "time_zone": "+9h"}, {"name": "west", "time_zone": "-05:30"}]
    some = visits({"sites": zones}, arrivals=arrivals, daily_cycle="80%", rate="120/h", peak=2, shortfall=0)
    for proxy, peak in (("proxy-1-1", 6), ("proxy-2-1", 21), ("proxy-3-1", 11.5)):
        angles = [2 * math.pi * v.time / 86400 for v in some if v.proxy == proxy and v.time < 2 * 86400]
        hour = math.atan2(sum(map(math.sin, angles)), sum(map(math.cos, angles))) / (2 * math.pi) * 24 % 24
        assert hour == pytest.approx(peak, abs=0.4)


def test_the_expected_end_allows_for_a_cycle_that_starts_low():
    played = audience({"sites": [{"name": "a", "time_zone": "+12h"}]}, daily_cycle="90%", rate="1000/h", views=4000)
    assert list(played.visits())[-1].time == pytest.approx(played.duration, rel=0.05)


def test_true_popularity_weighs_each_region_by_its_traffic():
    played = audience(UNEQUAL | {"catalog.videos": 40}, regional="100%", zipf=1.5)
    some = list(played.visits())
    assert_drawn_from(played.true_popularity(), some)
    assert favourite(some) == favourite(v for v in some if v.proxy.startswith("proxy-1-"))
    assert len({favourite(v for v in some if v.proxy.startswith(f"proxy-{site}-")) for site in (1, 2, 3)}) == 3


def test_equal_sites_have_the_viewers_of_equal_groups():
    keys = {"views": 500, "daily_cycle": "30%", "releases": [{"at": "1h"}]}
    sites = visits({"sites": [{"name": name, "proxies": 2} for name in "ab"]}, **keys)
    assert arrivals_and_choices(sites) == arrivals_and_choices(visits({"network": {"groups": 2, "proxies": 2}}, **keys))
