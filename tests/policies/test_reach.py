"""reach's rules, without a network. A video plays one byte a second, and a block is one byte."""

import random

import pytest

from tests.policy_driver import Driver, Group, videos, zipf, zipf_trace
from vodring.model.catalog import Video
from vodring.policies import Leave
from vodring.policies.reach.policy import PoolManager
from vodring.scenario.links import Links


class Pool(Group):
    def __init__(self, proxies, capacity, tracker_capacity, catalog, options=None, **links):
        links = Links.model_validate(links)
        super().__init__("reach", proxies, capacity, tracker_capacity, catalog, options, links=links)
        self.rng = random.Random(1)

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
        return all(
            driver.holds
            == {video.id: placements[name].end(video) for video in placements[name].heads | placements[name].bodies}
            for name, driver in self.proxies.items()
        )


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


def test_wobbling_estimates_move_little():
    def moves(margin):
        catalog = videos(*[1000] * 20)
        driver = Driver("reach", 10_000, catalog, {"margin": margin})
        grown = []
        for video in zipf_trace(catalog, 0, 3000):
            held = driver.view(video, alone=True)
            grown.append(driver.store.held(video) - held)
        return sum(grown[1000:])

    assert moves("25%") < moves("0%") / 5


def test_the_cache_follows_a_reversal_within_a_few_hundred_views():
    catalog = videos(*[1000] * 200)
    driver = Driver("reach", 20_000, catalog)
    for video in zipf_trace(catalog, 0.8, 4000) + zipf_trace(catalog[::-1], 0.8, 300):
        driver.view(video, alone=True)
    assert all(driver.store.held(video) == 1000 for video in catalog[-4:])
    assert sum(map(driver.store.held, catalog[:20])) < 20_000 / 3  # they had nearly all of it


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
        newest = list({(advice.proxy, advice.video): advice for advice in pool.tracker.advice}.values())
        pool.tracker.advice[:] = rng.sample(newest, len(newest))
        pool.deliver()
        assert pool.follows_plan()


@pytest.fixture
def warm():
    catalog = videos(*[1000] * 30)
    pool = Pool(3, 2000, 1000, catalog)
    pool.watch(zipf_trace(catalog, 0.8, 400), leaves_early)
    return pool, catalog


def test_a_restarted_proxy_is_told_everything_again(warm):
    pool, _ = warm
    proxy = pool.proxies["b"]
    before = proxy.holds
    proxy.prefetched.clear()
    pool.restart("b")
    pool.deliver()
    assert proxy.holds == before
    assert proxy.prefetched == {video for video, held in before.items() if held == 1}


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
    proxy.view(catalog[0], alone=True)
    assert len(proxy.holds) == len(before)
    for _ in range(100):
        proxy.view(catalog[-1], alone=True)
    assert proxy.store.held(catalog[-1]) == 1000
    proxy.view(catalog[0])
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
