from collections import Counter

import numpy as np
import pytest

from tests.networks import virtual
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare
from vodring_lab.results.bound import best_fixed_offload, best_fixed_placement, has_bound
from vodring_lab.results.demand import fetches
from vodring_lab.studies.size.estimate import estimate_offloads

# A reversal long after the last view changes nobody's choice, but asks for hindsight.
HINDSIGHT = {"workload.reverse_at": ["100000d"]}


def experiment(settings):
    return prepare(scenario_from({}, {"caching.policy": "lru"} | settings))


def test_whole_views_give_the_zipf_mass_of_the_top_videos():
    weights = np.arange(1, 1001) ** -0.8
    bound = best_fixed_placement(experiment({"network.proxy_cache": "10%", "workload.views": 50}))
    assert bound.method == "true-popularity"
    assert bound.origin_offload == pytest.approx(weights[:100].sum() / weights.sum())


@pytest.mark.parametrize("method", [{}, HINDSIGHT])
@pytest.mark.parametrize(("cache", "offload"), [("0%", 0), ("100%", 1), ("9000GB", 1)])
def test_no_memory_and_room_for_everything(method, cache, offload):
    settings = {"network.proxy_cache": cache, "workload.views": 300, "workload.watch": "early-leavers"}
    assert best_fixed_offload(experiment(settings | method)) == pytest.approx(offload, abs=1e-9)


def test_hindsight_on_a_trace_worked_by_hand(tmp_path):
    # The first half of a is fetched 3 times, b twice, the rest of a once. Room for one video: (3/2 + 2/2) of 4.
    rows = [("a", 1), ("a", 0.5), ("a", 0.5), ("b", 1), ("b", 1)]
    trace = tmp_path / "views.csv"
    trace.write_text("time,video,watched\n" + "".join(f"{n},{v},{w}\n" for n, (v, w) in enumerate(rows)))
    settings = {"workload.trace": trace, "workload.buffer": "1ms", "catalog.block": "1kB", "network.proxy_cache": "50%"}
    bound = best_fixed_placement(experiment(settings))
    assert (bound.method, bound.origin_offload) == ("hindsight", pytest.approx(2.5 / 4, abs=1e-4))


@pytest.mark.parametrize("viewing", [{"workload.buffer": "45s"}, {"workload.seeks": 2}, {"workload.buffer": "all"}])
def test_it_counts_the_bytes_that_players_really_fetch(viewing):
    settings = {
        "catalog.duration": ["2min", "9min"],
        "workload.views": 100,
        "workload.watch": "early-leavers",
    } | viewing
    ready = experiment(settings)
    [(visits, _, starts, ends)] = fetches(ready.scenario, ready.audience.visits())
    counted = (ends - starts) @ [visit.video.size for visit in visits]
    assert counted == pytest.approx(virtual(settings | {"caching.policy": "none"})["viewer_bytes"], rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("groups", "sharing", "videos_within_reach"),
    [(2, "none", 2), (2, "peer-table", 6), (1, "tracker", 10), (2, "tracker", 20), (5, "pool", 30)],
)
def test_each_region_fills_what_it_reaches_for_its_own_tastes(groups, sharing, videos_within_reach):
    settings = {
        "catalog.videos": 100, "network.groups": groups, "network.proxies": 3, "network.proxy_cache": "2%",
        "network.tracker_cache": "4%", "caching.sharing": sharing, "workload.regional": "70%", "workload.zipf": 1.2,
        "workload.views": 30_000,
    }  # fmt: skip
    ready, regions = experiment(settings), {}
    for visit in ready.audience.visits():
        group = visit.proxy.rpartition("-")[0]
        region = {"none": visit.proxy, "peer-table": group, "tracker": "all", "pool": group}[sharing]
        regions.setdefault(region, Counter())[visit.video.id] += 1
    counted = sum(n for views in regions.values() for _, n in views.most_common(videos_within_reach)) / 30_000
    assert best_fixed_offload(experiment(settings | HINDSIGHT)) == pytest.approx(counted)
    assert best_fixed_offload(ready) == pytest.approx(counted, abs=0.01)


@pytest.mark.slow
def test_hindsight_flatters_few_views_and_agrees_on_many():
    settings = {"catalog.videos": 200, "workload.watch": "early-leavers"}
    few, many = ({"workload.views": views} | settings for views in (200, 60_000))
    assert best_fixed_offload(experiment(few | HINDSIGHT)) > best_fixed_offload(experiment(few)) + 0.05
    assert best_fixed_offload(experiment(many | HINDSIGHT)) == pytest.approx(
        best_fixed_offload(experiment(many)), abs=0.01
    )


@pytest.mark.parametrize("method", [{}, HINDSIGHT])
def test_the_curve_is_the_bound_at_each_size(method):
    settings = {
        "catalog.videos": 50, "network.groups": 2, "network.proxies": 2, "network.tracker_cache": "3GB",
        "caching.sharing": "tracker", "workload.views": 500, "workload.watch": "early-leavers",
    } | method  # fmt: skip
    estimated = estimate_offloads(experiment(settings))
    bounds = dict(zip(map(int, estimated.sizes), estimated.bound, strict=True))
    sizes = [list(bounds)[place] for place in (0, 25, 30, -1)]
    each = [best_fixed_offload(experiment(settings | {"network.proxy_cache": f"{size}B"})) for size in sizes]
    assert [bounds[size] for size in sizes] == pytest.approx(each)
    assert 0 < each[0] < each[1] < each[2] < each[3]


@pytest.mark.parametrize(
    ("sharing", "reach"), [("none", (1, 8)), ("shield", (1 + 4, 8 + 4)), ("hash", (3 * 1 + 4, 8 + 4))]
)
def test_unequal_sites_count_by_their_own_caches_and_traffic(sharing, reach):
    sites = [{"name": "a", "proxies": 3, "proxy_cache": "1%", "rate": "10/h"}, {"name": "b", "rate": "90/h"}]
    settings = {
        "catalog.videos": 100, "sites": sites, "network.proxy_cache": "8%", "network.tracker_cache": "4%",
        "caching.sharing": sharing, "workload.regional": "0%", "workload.views": 50,
    }  # fmt: skip
    weights = np.arange(1, 101) ** -0.8
    small, large = (weights[:videos].sum() / weights.sum() for videos in reach)
    assert best_fixed_offload(experiment(settings)) == pytest.approx(0.25 * small + 0.75 * large)


def test_there_is_no_bound_for_adaptive_players_or_resized_caches():
    assert has_bound(experiment({"changes": [{"at": "1s", "links.wan.delay": "1s"}]}))
    assert not has_bound(experiment({"changes": [{"at": "1s", "network.proxy_cache": "9%"}]}))
    assert not has_bound(experiment({"catalog.videos": 5, "catalog.ladder": ["1Mbit/s", "2Mbit/s"]}))
