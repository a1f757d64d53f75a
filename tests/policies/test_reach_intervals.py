"""What reach keeps for a viewer who follows another. A video plays one byte a second."""

import pytest

from tests.policies.test_reach import Pool
from tests.policy_driver import Driver, videos, zipf_trace
from vodring.model.catalog import Video
from vodring.policies import Advice, Leave, Request

CATALOG = videos(*[1000] * 100)
RARE = CATALOG[-1]


def warm(gap=2000, **site):
    """Two proxies whose plans are full of other videos."""
    pool = Pool(2, 2000, 0, CATALOG, {"local_starts": "100%"})
    for name, value in site.items():
        object.__setattr__(pool.tracker.policy.site, name, value)
    pool.watch(zipf_trace(CATALOG[:20], 1, 300), gap=gap)
    return pool


def start(pool, proxy, after, video=RARE):
    pool.tracker.view(video, pool.tracker.time + after, proxy)
    pool.deliver()


def leave(pool, proxy, after, reached):
    tracker = pool.tracker
    tracker.time += after
    tracker.apply(tracker.policy.on_leave(Leave(RARE, tracker.time, proxy, reached, reached)))
    pool.deliver()


def interval(pool, proxy):
    advice = pool.proxies[proxy].policy.follower.advised.get(RARE.id)
    return (advice.start, advice.end) if advice and advice.weight < 0 else None


def test_the_proxy_of_the_viewer_ahead_keeps_the_rest_until_the_one_behind_has_gone():
    pool = warm()
    start(pool, "a", 2000)
    assert interval(pool, "a") is None
    start(pool, "b", 200)
    assert (interval(pool, "a"), interval(pool, "b")) == ((200, 1000), None)
    leave(pool, "a", 400, 600)
    assert interval(pool, "a") == (200, 600)
    leave(pool, "b", 100, 500)
    assert interval(pool, "a") is None


def test_of_two_viewers_at_one_proxy_a_leave_is_taken_for_the_one_who_had_got_that_far():
    pool = warm()
    start(pool, "a", 2000)
    start(pool, "a", 300)
    leave(pool, "a", 100, 100)
    assert interval(pool, "a") is None


def test_the_end_of_an_interval_leaves_the_plan_for_a_replaced_file_alone():
    pool, new = warm(), Video(RARE.id, 900, 900.0, "second")
    start(pool, "a", 2000)
    start(pool, "b", 200)
    for node in (*pool.proxies.values(), pool.tracker):
        node.policy.site.catalog.put(new)
        node.vanish(RARE)
    start(pool, "a", 1, new)
    start(pool, "b", 2000, CATALOG[0])
    advice = pool.proxies["a"].policy.follower.advised[RARE.id]
    assert (advice.video, advice.head) == (new, 1)


def test_an_interval_ends_even_if_the_leaves_are_lost():
    pool = warm()
    start(pool, "a", 2000)
    start(pool, "b", 200)
    start(pool, "b", 2000, CATALOG[0])
    assert interval(pool, "a") is None


@pytest.mark.parametrize(
    "site", [{"gap": 1}, {"claimed_nearby": lambda video: [(0, 100, "other")] * (video is RARE)}], ids=["busy", "near"]
)
def test_nothing_is_kept_where_other_views_need_the_room_more_or_a_neighbouring_site_holds_the_video(site):
    pool = warm(**site)
    start(pool, "a", 1)
    start(pool, "b", 200)
    assert interval(pool, "a") is None


def proxy_with_surplus():
    """It holds 500 bytes that are planned and 500 that are not, and is told to keep an interval."""
    planned, unplanned, followed, _ = catalog = videos(500, 500, 1000, 1000)
    driver = Driver("reach", 1000, catalog)
    driver.apply(driver.policy.on_advice(Advice("a", planned, 0, 500, 1.0), 0))
    for video in (planned, unplanned):
        driver.request(video, 0, 500)
    driver.apply(driver.policy.on_advice(Advice("a", followed, 200, 1000, -1.0), driver.time))
    return driver, catalog


def test_an_interval_takes_only_surplus_room_and_is_the_first_to_give_it_back():
    driver, (_, _, followed, new) = proxy_with_surplus()
    driver.request(followed, 300, 600)
    assert driver.holds == {"1": 500, "2": 200, "3": 300}
    for advice in (Advice("a", followed, 0, 1, 1.0, head=1), Advice("a", new, 0, 1000, 1.0)):
        driver.apply(driver.policy.on_advice(advice, 100))
    driver.request(new, 0, 250)
    assert driver.holds == {"1": 500, "2": 200, "3": 50, "4": 250}


def test_an_interval_gives_way_to_the_start_of_a_body():
    driver, (_, _, followed, new) = proxy_with_surplus()
    driver.request(followed, 300, 900)
    assert driver.holds == {"1": 500, "3": 500}
    driver.apply(driver.policy.on_advice(Advice("a", new, 0, 400, 1.0), 100))
    driver.request(new, 0, 400)
    assert driver.holds == {"1": 500, "3": 100, "4": 400}


def test_a_download_fills_no_interval():
    driver, (_, _, followed, _) = proxy_with_surplus()
    driver.apply(driver.policy.on_request(Request(followed, 0, 1000, 100)))
    assert driver.holds == {"1": 500, "2": 500}
