"""Each finding appears when it should, names a setting, and goes away when that advice is followed."""

import json
import re
from pathlib import Path

import pytest

from tests.networks import virtual
from vodring_lab.results.findings import judge, judged

WARM = {
    "catalog.videos": 60, "catalog.duration": "1min", "network.proxy_cache": "10%", "caching.policy": "lru",
    "workload.rate": "1/s", "workload.warmup": 100, "workload.views": 500,
}  # fmt: skip


def found(result):
    assert result["warnings"] == [finding["text"] for finding in result["findings"]]
    return {finding["kind"]: finding["text"] for finding in result["findings"]}


@pytest.fixture(scope="module")
def sound():
    return virtual(WARM | {"links.wan.delay": "50ms"})


@pytest.mark.parametrize("more", [{}, {"caching.policy": "none"}, {"workload.watch": "early-leavers"}])
def test_a_sound_run_has_none(more):
    for seed in range(3):
        result = virtual(WARM | more | {"seed": seed, "workload.views": 200})
        assert (result["warnings"], result["settled"]) == ([], True)


@pytest.mark.parametrize("cache", ["30%", "100%"])
def test_cold_caches_name_a_warm_up_that_is_enough(cache):
    cold = WARM | {"catalog.videos": 300, "network.proxy_cache": cache, "workload.warmup": 0, "workload.views": 80}
    result = virtual(cold)
    assert not result["settled"]
    assert result["warnings"][0].startswith("The caches were still filling (from 0% to")
    enough = int(re.search(r'workload.warmup = "auto", or to about (\d+) views', result["warnings"][0])[1])
    assert enough < 20_000
    for warmup in (enough, "auto"):
        assert virtual(cold | {"workload.warmup": warmup, "workload.views": 300})["warnings"] == []


def test_an_automatic_warm_up_that_was_cut_short_names_its_limit():
    cold = {
        "catalog.videos": 2000,
        "network.proxy_cache": "100%",
        "workload.warmup": "auto",
        "workload.max_warmup": 250,
    }
    text = found(virtual(WARM | cold | {"workload.views": 100}))["unsettled"]
    assert "ended after 250 views. Raise workload.max_warmup" in text


def with_byte_hit_ratios(result, ratios):
    periods = [
        result["timeline"]["periods"][0] | {"start": place, "bytes_by_source": {"local": hits, "origin": 1 - hits}}
        for place, hits in enumerate(ratios)
    ]
    return result | {"timeline": {"step": 1, "periods": periods}}


def test_a_climb_counts_unless_it_is_noise_or_follows_a_fault(sound):
    climbing = with_byte_hit_ratios(sound, [0.3 + place / 400 for place in range(40)])
    assert "caches served 32% of the bytes in the first half of the measured time and 37%" in judge(climbing)[0].text
    assert judge(climbing | {"events": [{"at": 3, "until": 9, "kind": "crash", "target": "tracker-1"}]}) == []
    assert judge(with_byte_hit_ratios(sound, [0.3 + place / 400 + place % 2 / 4 for place in range(40)])) == []


@pytest.mark.parametrize("policy", ["rppcl", "dynamic-buffer"])
def test_unused_cache_names_the_option_that_fills_it(policy):
    roomy = WARM | {"caching.policy": policy, "network.proxy_cache": "100%", "workload.warmup": 1500}
    roomy |= {"catalog.videos": 30, "catalog.duration": "60min"}
    result = virtual(roomy)
    assert f"caching.{policy}.fill_cache = true" in found(result)["unused-cache"]
    filled = virtual(roomy | {f"caching.{policy}.fill_cache": True})
    assert filled["warnings"] == []
    assert filled["origin_offload"] > result["origin_offload"] + 0.3


def test_videos_that_do_not_fit_name_slices():
    tight = WARM | {"network.proxy_cache": "1%", "workload.views": 100}
    assert "set caching.slice" in found(virtual(tight))["unused-cache"]
    assert virtual(tight | {"caching.slice": "4MiB"})["warnings"] == []


def test_a_cache_below_one_block_is_called_too_small():
    tiny = WARM | {"caching.policy": "rppcl", "network.proxy_cache": "100kB", "workload.views": 20}
    assert "smaller than one block; raise network.proxy_cache" in found(virtual(tiny))["unused-cache"]


def test_a_dead_origin_comes_first():
    result = virtual(WARM | {"workload.warmup": 0, "faults": [{"target": "origin", "at": "10s"}]})
    assert result["failed"] > 250
    assert result["warnings"][0].startswith(f"{result['failed']} of 500 views failed, so the ratios")
    assert "outage of origin; shorten or remove that in [[faults]]" in result["warnings"][0]


def test_a_dead_proxy_names_failover():
    dead = WARM | {"network.proxies": 2, "faults": [{"target": "proxy-1-2", "at": "150s"}]}
    assert "workload.failover = true" in found(virtual(dead))["unserved"]
    mended = virtual(dead | {"workload.failover": True})
    assert (mended["warnings"], mended["failovers"] > 50) == ([], True)


@pytest.mark.parametrize("limit", ["network.proxy_streams", "network.origin_streams"])
def test_rejected_views_name_the_limit(limit):
    result = virtual(WARM | {limit: 2, "links.wan.rate": "100Mbit/s", "workload.views": 100, "workload.rate": "3/s"})
    assert f"raise {limit}," in result["warnings"][0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"links.wan": {"delay": "50ms", "jitter": "200ms"}}, "its mean becomes 78.1 ms. Lower links.wan.jitter"),
        ({"caching.policy": "rppcl", "caching.slice": "1MiB"}, 'caching.slice has no effect, because "rppcl"'),
        ({"network.tracker_cache": "9%", "caching.sharing": "none"}, "network.tracker_cache goes unused"),
        ({"sites": [{"name": "a"}, {"name": "b", "tracker_cache": "9%", "sharing": "none"}]}, "sites[2].tracker_cache"),
        ({"caching.front_cache": "10%"}, "caching.front_cache is only for hashed clusters"),
    ],
)
def test_settings_that_do_not_do_what_they_seem_to(settings, words):
    assert words in found(virtual(WARM | settings | {"workload.views": 1}))["note"]


def test_the_mean_delay_that_is_quoted_for_much_jitter_is_the_true_one():
    result = virtual(WARM | {"caching.policy": "none", "links.access": {"delay": "50ms", "jitter": "200ms"}})
    assert result["wait_seconds"]["mean"] == pytest.approx(2 * 0.0781, rel=0.08)


def test_a_trace_that_is_cut_short_or_lacks_sizes(tmp_path):
    (tmp_path / "views.csv").write_text("time,video\n" + "".join(f"{n},v{n % 7}\n" for n in range(300)))
    settings = {"workload.trace": tmp_path / "views.csv", "caching.policy": "none", "catalog.duration": "5s"}
    cut = found(virtual(settings | {"workload.warmup": 20, "workload.views": 100}))
    assert cut["trace-cut"].startswith("Only 120 of the trace's 300 views were played, because workload.views is 100")
    assert "workload.columns.size" in cut["drawn"]
    assert "trace-cut" not in found(virtual(settings))


def test_a_busy_machine_is_described_by_what_was_measured(sound):
    live = sound | {"scenario": sound["scenario"] | {"live": {"speedup": 10}}}
    idle = {"behind": {"origin": 0.01}, "late_seconds": 0.1, "request_seconds": 1e-4, "timer_seconds": 1e-5}
    assert judge(live | {"machine": idle}) == []
    busy = idle | {"behind": {"origin": 0.05, "proxy-1-1": 0.3}, "request_seconds": 0.04}
    behind, overhead = judge(live | {"machine": busy})
    assert "proxy-1-1 (and 1 more) was more than 1 s behind its clock in 30%" in behind.text
    assert "an empty request took 40 ms" in overhead.text


def test_judging_again_changes_nothing_and_keeps_what_the_run_said(sound):
    once = judged(sound | {"warnings": ["A note."], "complete": False})
    assert [finding["kind"] for finding in once["findings"]] == ["stopped", "note"]
    assert judged(once) == once
    assert judged(once | {"complete": True})["warnings"] == ["A note."]


def test_a_result_of_the_first_release_is_judged_too():
    old = json.loads((Path(__file__).parents[1] / "formats/format-1/result.json").read_text())
    assert judge(old | {"failed": 40, "errors": {"unreachable: origin": 40}})[0].text.startswith(
        "40 of 60 views failed"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"workload.watch": "early-leavers", "network.proxies": 3},
        {"caching.policy": "s3-fifo", "caching.slice": "8MiB"},
        {"catalog.duration": ["10s", "5min"], "workload.drift": "5min"},
    ],
)
def test_false_alarms_are_rare(more):
    results = [virtual(WARM | more | {"seed": seed, "workload.warmup": 600}) for seed in range(20)]
    assert [result["warnings"] for result in results if result["warnings"]] == []


def test_a_miss_that_many_viewers_share_is_not_taken_for_unused_cache():
    crowd = {"catalog.videos": 1, "catalog.ladder": ["400kbit/s", "800kbit/s", "1.2Mbit/s"], "links.wan.delay": "40ms"}
    crowd |= {"network.proxy_cache": "1GB", "caching.slice": "segment", "workload.rate": "10/s"}
    result = virtual(WARM | crowd | {"workload.warmup": 0, "workload.views": 12})
    assert result["bytes_by_source"]["origin"] > 2 * result["cache_written_bytes"]
    assert "unused-cache" not in found(result)


QUIET_SITE = {
    "catalog.videos": 200, "caching.policy": "lru", "workload.views": 2500,
    "network.proxy_cache": "2%",
    "sites": [{"name": "big", "rate": "500/h"}, {"name": "small", "rate": "10/h", "proxy_cache": "40%"}],
}  # fmt: skip


def test_a_quiet_site_that_is_cold_is_named_and_an_automatic_warm_up_waits_for_it():
    cold, warm = (virtual(QUIET_SITE | {"workload.warmup": warmup}) for warmup in (450, "auto"))
    assert list(found(cold)) == ["unsettled"] and "The caches of small were" in cold["warnings"][0]
    assert found(warm) == {}
    assert warm["by_site"]["small"]["origin_offload"] > cold["by_site"]["small"]["origin_offload"] + 0.1


def test_a_site_without_viewers_is_named_and_its_empty_cache_is_not_the_policys_doing():
    sites = [{"name": "busy"}, {"name": "idle", "rate": "0.000001/s"}]
    findings = found(virtual(WARM | {"sites": sites}))
    assert list(findings) == ["idle-site"] and "figures: idle." in findings["idle-site"]


def test_the_last_viewers_filling_their_reserved_room_is_no_sign_of_cold_caches():
    paced = {"catalog.videos": 150, "catalog.duration": "1h", "network.proxy_cache": "20%", "workload.rate": "200/h"}
    result = virtual(WARM | paced | {"workload.buffer": "20min", "workload.warmup": 600, "workload.views": 500})
    assert result["caches"]["filled"] > 1.5 * result["caches"]["filled_at_start"]
    assert "filling" not in found(result).get("unsettled", "")


def test_a_climb_in_a_run_that_is_hardly_longer_than_a_view_asks_for_more_views():
    paced = {"catalog.videos": 150, "catalog.duration": "1h", "network.proxy_cache": "20%", "workload.rate": "200/h"}
    paced |= {"network.groups": 2, "network.proxies": 2, "caching.sharing": "none", "workload.buffer": "30s"}
    paced |= {"workload.quick": True, "workload.warmup": 2000, "workload.views": 1000}
    assert "Raise workload.views" in found(virtual(WARM | paced))["unsettled"]
    assert "unsettled" not in found(virtual(WARM | paced | {"workload.views": 4000}))
