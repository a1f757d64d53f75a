"""reach's rules, without a network. A video plays one byte a second, and a block is one byte."""

import random

import pytest

from tests.policies.ladders import leaves, titles
from tests.policy_driver import Driver, Group, videos, zipf, zipf_trace
from vodring.model.catalog import Video
from vodring.policies import Advice, HoldSpan, Leave, Request, View
from vodring.policies.reach.policy import PoolManager
from vodring.scenario.links import Links


def fill(driver, video):
    """A request brings the video's body, where the node has been advised to hold one."""
    policy = driver.policy
    follower = policy.alone[1] if getattr(policy, "alone", None) else policy.follower
    if (advice := follower.advised.get(video.id)) and advice.start < advice.end:
        driver.apply(policy.on_request(Request(video, advice.start, advice.end, driver.time)))


def view_alone(driver, video):
    held = driver.view(video, alone=True)
    fill(driver, video)
    return held


class Pool(Group):
    def __init__(self, proxies, capacity, tracker_capacity, catalog, options=None, **links):
        links = Links.model_validate(links)
        super().__init__("reach", proxies, capacity, tracker_capacity, catalog, options, links=links)
        self.rng = random.Random(1)

    def view(self, video, proxy, time=None, times=1):
        for _ in range(times):
            super().view(video, proxy, time)
            self.fill([video])

    def fill(self, catalog):
        for driver in (*self.proxies.values(), self.tracker):
            for video in catalog:
                fill(driver, video)

    def watch(self, trace, share=lambda rng: 1.0, gap=1.0):
        tracker = self.tracker
        for video in trace:
            proxy = self.rng.choice(list(self.proxies))
            self.view(video, proxy, tracker.time + gap)
            sent = max(1, round(share(self.rng) * video.size))
            tracker.apply(tracker.policy.on_leave(Leave(video, tracker.time, proxy, sent, sent)))
            self.deliver()

    def deliver(self):
        for advice in self.tracker.advice:
            driver = self.proxies[advice.proxy]
            driver.apply(driver.policy.on_advice(advice, self.tracker.time))
        self.tracker.advice.clear()

    def ends(self, video):
        """Longest first."""
        return sorted((node.store.span(video)[1] for node in (*self.proxies.values(), self.tracker)), reverse=True)

    def follows_plan(self):
        placements = self.tracker.policy.planner.placements
        for name, driver in self.proxies.items():
            plan = {video: placements[name].end(video) for video in placements[name].heads | placements[name].bodies}
            advised = {advice.video: advice.end for advice in driver.policy.follower.advised.values()}
            if advised != plan or not all(driver.store.holds(video, 0, end) for video, end in plan.items()):
                return False
        return True


def leaves_early(rng):
    return 0.1 if rng.random() < 0.8 else 1.0


def test_heads_are_everywhere_and_each_body_is_held_once():
    catalog = videos(*[1000] * 30)
    pool = Pool(3, 1500, 3000, catalog)
    pool.watch(zipf_trace(catalog, 0.8, 1000), leaves_early)
    assert all(pool.holders(video) == "abc" and pool.ends(video)[1] == 1 for video in catalog)
    assert {pool.tracker.store.span(video)[0] for video in pool.tracker.store} == {1}
    assert sum(node.store.free for node in (*pool.proxies.values(), pool.tracker)) < 10


def test_only_heads_are_fetched_ahead_and_only_once_a_viewer_has_brought_them():
    (video,) = catalog = videos(1000)
    pool = Pool(3, 2000, 0, catalog)
    pool.view(video, "a", times=3)
    assert pool.holders(video) == "a"
    pool.tracker.apply(pool.tracker.policy.on_leave(Leave(video, 9, "a", 10, 10)))
    assert [(advice.proxy, advice.end, advice.prefetch) for advice in pool.tracker.advice] == [
        ("b", 1, True),
        ("c", 1, True),
    ]
    assert not pool.proxies["a"].prefetched


def test_a_head_lasts_until_the_next_source_can_answer():
    catalog = videos(*[1000] * 8)
    pool = Pool(2, 1000, 0, catalog, {"head_room": "50%"}, lan={"delay": "2s"}, wan={"delay": "20s"})
    pool.watch(zipf_trace(catalog, 1.5, 500))
    # A look-up and a peer are two round trips on the LAN. The origin, by way of a peer, is three and one on the WAN.
    assert pool.ends(catalog[0])[1] == 8
    assert pool.ends(catalog[-1])[:2] == [52, 52]


def test_heads_keep_to_their_room_and_go_to_the_most_popular():
    catalog = videos(*[1000] * 20)
    pool = Pool(2, 1000, 0, catalog, {"head_room": "0.5%"})
    pool.watch(zipf_trace(catalog, 1.5, 1500))
    assert [video.id for video in catalog if pool.holders(video) == "ab"] == list("12345")


@pytest.mark.slow
@pytest.mark.parametrize(("share", "beyond_a_tenth"), [(lambda rng: 1.0, 1.0), (leaves_early, 0.2)])
def test_the_pool_comes_close_to_the_best_placement(share, beyond_a_tenth):
    rng = random.Random(1)
    catalog = videos(*(rng.choice([2000, 4000, 8000]) for _ in range(40)))
    pool = Pool(3, 6000, 12000, catalog)
    pool.watch(zipf_trace(catalog, 0.8, 2500), share)
    popularity = dict(zip(catalog, zipf(40, 0.8), strict=True))
    parts = [(p, video.size / 10) for video, p in popularity.items()]
    parts += [(p * beyond_a_tenth, video.size * 0.9) for video, p in popularity.items()]
    best, room = 0, 30_000
    for worth, size in sorted(parts, reverse=True):
        best, room = best + worth * min(size, room), room - min(size, room)
    ends = {video: pool.ends(video)[0] for video in catalog}
    got = sum(
        popularity[video] * (min(end, video.size / 10) + beyond_a_tenth * max(0, end - video.size / 10))
        for video, end in ends.items()
    )
    assert 0.95 < got / best <= 1


@pytest.mark.slow
def test_wobbling_estimates_move_little():
    def moves(margin):
        catalog = videos(*[1000] * 20)
        driver = Driver("reach", 10_000, catalog, {"margin": margin})
        grown = []
        for video in zipf_trace(catalog, 0, 3000):
            held = view_alone(driver, video)
            grown.append(driver.store.held(video) - held)
        return sum(grown[1000:])

    assert moves("25%") < moves("0%") / 5


@pytest.mark.slow
def test_the_cache_follows_a_reversal_within_a_few_hundred_views():
    catalog = videos(*[1000] * 200)
    driver = Driver("reach", 20_000, catalog)
    for video in zipf_trace(catalog, 0.8, 4000) + zipf_trace(catalog[::-1], 0.8, 300):
        view_alone(driver, video)
    assert all(driver.store.held(video) == 1000 for video in catalog[-4:])
    assert sum(map(driver.store.held, catalog[:20])) < 20_000 * 0.4  # they had nearly all of it


def test_a_favourite_moves_out_of_a_home_that_is_too_small():
    catalog = videos(1000, 1000)
    pool = Pool(1, 100, 999, catalog)
    pool.view(catalog[1], "a")
    pool.view(catalog[0], "a")
    assert pool.proxies["a"].store.held(catalog[0]) > 90
    pool.view(catalog[0], "a", times=5)
    assert pool.tracker.store.span(catalog[0]) == (1, 1000)


@pytest.mark.parametrize(
    ("rate", "options", "copied"), [(400, {}, False), (16, {}, True), (16, {"copies": False}, False)]
)
def test_copies_are_made_only_where_a_link_would_saturate(rate, options, copied):
    catalog = videos(*[1000] * 20)
    # A view every 17 s is 60 bytes a second, and about 15 of them cross each link out of the favourite's home.
    pool = Pool(3, 2500, 0, catalog, options | {"head_room": "2%"}, lan={"rate": f"{rate}B/s"})
    pool.watch(zipf_trace(catalog, 2.5, 800), gap=17)
    assert (pool.ends(catalog[0])[1] > 250) == copied  # a quarter of it brings the links down to 70%
    assert all(pool.ends(video)[1] <= 1 for video in catalog[4:])
    pool.watch(zipf_trace(catalog, 1, 600), gap=1000)
    assert pool.ends(catalog[0])[1] == 1, "the copies give way when the links are quiet again"


@pytest.mark.parametrize("seed", range(5))
def test_proxies_reach_the_plan_in_whatever_order_advice_arrives(seed):
    rng = random.Random(seed)
    catalog = videos(*(rng.randint(1, 300) for _ in range(25)))
    pool = Pool(3, 400, 300, catalog, lan={"delay": "1s"}, wan={"delay": "5s"})
    for _ in range(20):
        for video in rng.choices(rng.sample(catalog, 6), k=15):
            pool.tracker.view(video, proxy=rng.choice("abc"))
        pool.tracker.view(catalog[0], pool.tracker.time + 1000, "a")  # by when the intervals have ended
        newest = list({(advice.proxy, advice.video): advice for advice in pool.tracker.advice}.values())
        pool.tracker.advice[:] = rng.sample(newest, len(newest))
        pool.deliver()
        pool.fill(catalog)
        assert pool.follows_plan()


@pytest.fixture
def warm():
    catalog = videos(*[1000] * 30)
    pool = Pool(3, 2000, 1000, catalog)
    pool.watch(zipf_trace(catalog, 0.8, 400), leaves_early)
    return pool, catalog


def test_a_restarted_proxy_is_told_everything_again(warm):
    pool, catalog = warm
    proxy = pool.proxies["b"]
    before = proxy.holds
    pool.restart("b")
    fetched = set()
    for advice in pool.tracker.advice:
        for change in proxy.policy.on_advice(advice, pool.tracker.time):
            proxy.apply([change])
            if isinstance(change, HoldSpan) and change.prefetch:
                fetched.add(change.video.id)
    pool.fill(catalog)
    assert proxy.holds == before
    assert fetched == {video for video, held in before.items() if held == 1}


def test_after_a_tracker_restarts_old_runs_serve_until_their_room_is_needed(warm):
    pool, catalog = warm
    site, time = pool.tracker.policy.site, pool.tracker.time
    pool.tracker = Driver(PoolManager, 1000, catalog, proxies=site.proxies, proxy_capacity=2000)
    pool.tracker.time = time
    pool.watch(catalog[-1:])
    assert sum(proxy.store.free for proxy in pool.proxies.values()) < 10
    assert pool.ends(catalog[-1])[0] == 1000
    pool.watch(zipf_trace(catalog, 0.8, 400, seed=2), leaves_early)
    assert pool.follows_plan()


def test_a_proxy_on_its_own_serves_its_viewers_and_then_returns_to_the_plan(warm):
    pool, catalog = warm
    proxy = pool.proxies["a"]
    before = proxy.holds
    view_alone(proxy, catalog[0])
    assert len(proxy.holds) == len(before)
    for _ in range(100):
        view_alone(proxy, catalog[-1])
    assert proxy.store.held(catalog[-1]) == 1000
    proxy.view(catalog[0])
    pool.fill(catalog)
    assert proxy.holds == before


def test_a_replaced_file_takes_the_old_one_s_place(warm):
    pool, catalog = warm
    new = Video("1", 900, 900.0, "second")
    for node in (*pool.proxies.values(), pool.tracker):
        node.policy.site.catalog.put(new)
        node.vanish(catalog[0])
    pool.watch([new])
    assert pool.ends(new)[:3] == [900, 1, 1]
    assert pool.follows_plan()


def test_room_is_taken_only_for_bytes_that_are_asked_for_and_the_old_ones_serve_until_then():
    old, new = catalog = videos(1000, 1000)
    driver = Driver("reach", 1000, catalog)
    view_alone(driver, old)
    for _ in range(10):
        driver.view(new, alone=True)
    assert driver.holds == {"1": 999, "2": 1}
    driver.apply(driver.policy.on_request(Request(new, 0, 300, driver.time)))
    assert (driver.store.span(old), driver.store.span(new)) == ((0, 700), (0, 300))


def test_room_that_would_stay_empty_keeps_whatever_passes():
    planned, other = catalog = videos(1000, 1000)
    driver = Driver("reach", 1000, catalog)
    driver.view(planned, alone=True)
    driver.apply(driver.policy.on_request(Request(other, 200, 600, driver.time)))
    assert driver.store.span(other) == (200, 600)
    fill(driver, planned)
    assert driver.holds == {"1": 1000}


@pytest.mark.parametrize(("late", "held"), [(0.1, 300), (60, 0)])
def test_advice_that_comes_just_after_a_request_still_catches_its_bytes(late, held):
    old, new = catalog = videos(1000, 1000)
    driver = Driver("reach", 1000, catalog)
    driver.apply(driver.policy.on_request(Request(old, 0, 1000, 0)))
    driver.apply(driver.policy.on_request(Request(new, 0, 300, 1)))
    driver.apply(driver.policy.on_advice(Advice("a", new, 0, 1000), 1 + late))
    assert driver.store.held(new) == held


def test_the_bodies_of_a_lost_proxy_move_as_they_are_viewed_and_it_is_used_again_when_it_is_back(warm):
    pool, catalog = warm
    manager, lost = pool.tracker.policy, pool.proxies.pop("b")
    bodies = manager.planner.placements["b"].bodies
    best, *others = sorted(bodies, key=lambda video: int(video.id))
    pool.tracker.apply(manager.on_lost("b", pool.tracker.time))
    pool.tracker.view(best, proxy="a")
    assert set(bodies) == set(others)
    assert sum(best in placement.bodies for placement in manager.planner.placements.values()) == 1
    for video in catalog:
        pool.tracker.view(video, proxy="a")
    assert not bodies
    pool.proxies["b"] = lost
    pool.restart("b")
    pool.watch(zipf_trace(catalog, 0.8, 100), leaves_early)
    assert manager.planner.placements["b"].free < 10
    pool.fill(catalog)  # the views while it was away brought no bytes
    assert pool.follows_plan()


def test_titles_that_nobody_has_viewed_get_heads_within_a_small_share_of_traffic_and_room():
    catalog = videos(*[1000] * 200)
    pool = Pool(2, 1000, 0, catalog, {"local_starts": "100%"})
    pool.watch(catalog[:1] * 31)
    assert not any(map(pool.holders, catalog[1:]))
    pool.watch(catalog[:1] * 100)
    headed = [int(video.id) for video in catalog if pool.holders(video) == "ab"]
    assert len(headed) == 50  # a fifth of the room for heads
    assert max(headed) > 100, "the catalogue's order is no guide"


def test_a_title_s_views_fill_the_renditions_and_parts_that_its_viewers_get():
    ladders = titles(10)
    manager = Driver(PoolManager, 0, [], proxies=("a", "b"), proxy_capacity=5000)
    for title in ladders:
        manager.policy.site.catalog.put_title(title)
        for video in title.videos:
            manager.policy.site.catalog.put(video)
    for number, title in enumerate(zipf_trace(ladders, 1, 300)):
        low, high = title.renditions
        proxy = "ab"[number % 2]
        manager.apply(manager.policy.on_view(View(low, number, proxy)))
        manager.apply(manager.policy.on_view(View(high, number, proxy, switch=True, start=100)))
        for leave in leaves(title, 10, proxy):
            manager.apply(manager.policy.on_leave(leave))
    placements = manager.policy.planner.placements.values()
    assert manager.policy.forecast.views == 300
    assert all(placement.heads == {title.renditions[0]: 10 for title in ladders} for placement in placements)
    bodies = {video: span for placement in placements for video, span in placement.bodies.items()}
    for title in ladders[:6]:
        start, end = bodies[title.renditions[1]]
        assert start == 100
        assert end >= 1000


@pytest.mark.parametrize(("floor", "least", "most"), [("100%", 0.995, 1), ("93%", 0.93, 0.985), ("80%", 0.8, 0.94)])
def test_the_heads_of_unpopular_titles_give_way_as_far_as_the_floor_on_local_starts(floor, least, most):
    catalog = videos(*[1000] * 200)
    pool = Pool(2, 6000, 0, catalog, {"local_starts": floor})
    pool.watch(zipf_trace(catalog, 1, 800))
    local = 0
    for video in zipf_trace(catalog, 1, 800, seed=2):
        local += len(pool.holders(video)) / 2
        pool.watch([video])
    assert least <= local / 800 <= most
    assert all(pool.holders(video) == "ab" for video in catalog[:10])


def test_titles_that_nobody_has_viewed_keep_no_heads_while_enough_views_start_locally():
    catalog = videos(*[1000] * 2000)
    pool = Pool(2, 1000, 0, catalog)
    pool.watch(zipf_trace(catalog[:4], 1, 300))
    assert not any(map(pool.holders, catalog[4:]))


def test_heads_are_fetched_again_when_viewers_turn_to_titles_that_had_lost_theirs():
    catalog = videos(*[1000] * 300)
    pool = Pool(2, 5000, 0, catalog)
    pool.watch(zipf_trace(catalog[:20], 1, 700))
    assert sum(pool.holders(video) == "ab" for video in catalog[140:]) < 16
    pool.watch(catalog[20:140])
    assert sum(pool.holders(video) == "ab" for video in catalog[140:]) > 80


def test_a_request_is_caught_even_if_the_advice_that_frees_its_room_comes_last():
    old, new = catalog = videos(1000, 1000)
    driver = Driver("reach", 1000, catalog)
    driver.apply(driver.policy.on_advice(Advice("a", old, 0, 1000), 0))
    driver.request(old, 0, 1000)
    driver.request(new, 0, 300)
    for advice in (Advice("a", new, 0, 300), Advice("a", old, 0, 700)):
        driver.apply(driver.policy.on_advice(advice, driver.time))
    assert driver.holds == {"1": 700, "2": 300}


def test_a_head_does_not_count_on_a_body_while_an_earlier_home_still_serves_it():
    (video,) = catalog = videos(1000)
    links = Links.model_validate({"lan": {"delay": "2s"}, "wan": {"delay": "20s"}})
    cached = {}
    manager = Driver(
        PoolManager, 0, catalog, proxies=("a", "b"), proxy_capacity=2000, links=links, cached=lambda _: cached.items()
    )
    manager.view(video, proxy="a")
    assert manager.advice[-1].head == 8
    cached["b"] = 500
    manager.view(video, proxy="b")
    assert (manager.advice[-1].head, manager.advice[-1].prefetch) == (52, True)


def test_heads_stay_where_room_is_plentiful():
    catalog = videos(*[1000] * 30)
    pool = Pool(2, 20_000, 0, catalog, {"local_starts": "0%"})
    pool.watch(zipf_trace(catalog, 1, 400))
    assert all(pool.holders(video) == "ab" for video in catalog)


def test_a_proxy_that_loses_its_tracker_knows_how_its_recent_viewers_left():
    (video,) = catalog = videos(1000)
    driver = Driver("reach", 1000, catalog)
    for _ in range(100):
        driver.apply(driver.policy.on_leave(Leave(video, 0, "a", 100, 100)))
    view_alone(driver, video)
    assert driver.policy.retention.at(video, 500) < 0.05
