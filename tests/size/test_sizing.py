import json
import random

import pytest

import vodring_lab
from tests.networks import virtual, vodring, words
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare
from vodring_lab.sizing import plan_all
from vodring_lab.studies.compare.plan import combine, parse_varied
from vodring_lab.studies.size.answer import to_answer
from vodring_lab.studies.size.estimate import estimate_offloads

SMALL = {"catalog.videos": 100, "catalog.size": "40MB", "caching.policy": "lru", "workload.views": 1500}
LEAVERS = {"workload.watch": "early-leavers", "workload.buffer": "10s", "caching.slice": "1MiB"}


def size(settings, offload, **options):
    return vodring_lab.size(scenario_from({}, SMALL | settings), offload, jobs=1, **options)


def write_trace(folder, views=3000):
    """Each video is popular for a short while, which no steady popularity describes."""
    rng, file = random.Random(1), folder / "views.csv"
    rows = (f"{60 * view},{view // 10 + int(rng.expovariate(0.05))},40000000\n" for view in range(views))
    file.write_text("time,video,size\n" + "".join(rows))
    return {"workload.trace": str(file), "workload.views": None}


@pytest.mark.parametrize("case", ["whole videos", "log", pytest.param("slices", marks=pytest.mark.slow)])
def test_the_estimate_for_lru_is_near_a_run(case, tmp_path):
    settings = SMALL | {"whole videos": {}, "slices": LEAVERS, "log": write_trace(tmp_path)}[case]
    settings |= {"network.proxy_cache": "600MB", "workload.warmup": 1500}
    estimated = estimate_offloads(prepare(scenario_from({}, settings)))
    assert estimated.offload_at(600e6) == pytest.approx(virtual(settings)["origin_offload"], abs=0.04)


@pytest.mark.slow
def test_the_size_found_reaches_the_target_when_run_again_and_a_smaller_one_does_not():
    found = size({}, "60%")
    warmed = SMALL | {"workload.warmup": "auto"}
    at, below = (virtual(warmed | {"network.proxy_cache": f"{found['proxy_cache'] * part:.0f}B"}) for part in (1, 0.9))
    assert below["origin_offload"] < 0.6 <= at["origin_offload"] == found["origin_offload"]
    assert {entry["source"] for entry in found["curve"]} == {"run", "estimate"}
    assert found["warnings"] == []


@pytest.mark.slow
def test_a_target_out_of_reach_says_why(tmp_path):
    found = size({"caching.policy": "rppcl"}, 0.95)
    assert (found["proxy_cache"], found["origin_offload"]) == (None, None)
    assert "fill_cache" in found["summary"]
    assert "first request" in size(write_trace(tmp_path, 1000), 0.99)["summary"]


@pytest.mark.slow
def test_dearer_storage_makes_the_cheapest_cache_smaller():
    cheap, dear = (size({"costs.origin": "0.02/GB", "costs.cache": f"{price}/GB/month"}, None) for price in (1, 20))
    assert dear["proxy_cache"] < cheap["proxy_cache"] / 3
    totals = [entry["cost"]["total"] for entry in dear["curve"] if entry["source"] == "run"]
    assert dear["cheapest"]["cost"]["total"] == min(totals) < max(totals)


def test_the_command_estimates_for_each_policy_and_keeps_names_as_text(tmp_path):
    scenario = tmp_path / "<b>.toml"
    scenario.write_text('[[sites]]\nname = "<i>"\nproxy_cache = "1GB"\n[[sites]]\nname = "b"\n')
    options = ["--offload", "50%", "--policy", "lru,rppcl", "--estimate", "--json", "--out", tmp_path]
    lru, rppcl = json.loads(vodring("size", scenario, *options, *words(SMALL)).stdout)
    assert (lru["proxy_cache"], lru["name"], rppcl["name"]) == (None, "lru", "rppcl")
    assert lru["estimate"]["proxy_cache"] > rppcl["estimate"]["proxy_cache"]
    assert lru["warnings"] == ["These sites keep their own proxy_cache: <i>."]
    page = (tmp_path / "report.html").read_text()
    assert "&lt;i&gt;" in page and "<i>" not in page and "<b>" not in page


@pytest.mark.parametrize(
    ("settings", "offload", "problem"),
    [
        ({}, None, "say which offload to reach"),
        ({}, "0%", "must be above zero"),
        ({}, 80, "--offload"),
        ({"network.node_caches": {"proxy-1-1": "1GB"}}, 0.5, "every proxy has its own size"),
        ({"changes": [{"at": "1h", "network": {"proxy_cache": "1GB"}}]}, 0.5, "a change sets the proxies' cache size"),
    ],
)
def test_what_cannot_be_sized_is_refused(settings, offload, problem):
    with pytest.raises(vodring_lab.InputError, match=problem):
        size(settings, offload)


@pytest.mark.parametrize(
    ("settings", "quick"),
    [({}, False), ({"catalog.ladder": ["1Mbit/s", "3Mbit/s"]}, True), ({"caching.slice": "1MiB"}, True)],
)
def test_runs_are_quick_where_segments_or_slices_are_many(settings, quick):
    scenario = scenario_from({}, {"catalog.videos": 20, "caching.policy": "lru"} | settings)
    [sizing] = plan_all(scenario, [({}, {})], 0.5, None, print)
    assert sizing.scenario.workload.quick == quick


def test_runs_that_cannot_be_quick_are_not_called_quick():
    scenario = scenario_from({}, {"catalog.videos": 20, "caching.policy": "gdsf", "caching.slice": "1MiB"})
    [sizing] = plan_all(scenario, [({}, {})], 0.5, True, print)
    found = to_answer(sizing)
    assert not found["quick"] and any("exact, not quick: gdsf chooses" in text for text in found["warnings"])


@pytest.mark.slow
def test_every_doubt_of_a_quick_run_is_passed_on_with_the_way_to_exact_runs():
    settings = LEAVERS | {"caching.policy": "lfu", "caching.slice": "4MiB", "catalog.videos": 10, "workload.views": 100}
    said = " ".join(size(settings | {"links.wan.rate": "0.3Mbit/s"}, "20%", quick=True)["warnings"])
    assert ["counts a slice again" in said, "busy" in said, "--exact" in said] == [True] * 3


def test_a_varied_key_brings_the_defaults_that_depend_on_it():
    def load(values):
        return scenario_from({}, SMALL | values)

    varied = {"workload.watch": "early-leavers"}
    [sizing] = plan_all(load({}), [(varied, varied)], 0.5, None, print, load)
    assert sizing.scenario.workload.buffer == 30


def test_a_key_that_every_site_overrides_cannot_be_varied():
    settings = SMALL | {"sites": [{"name": "paris", "policy": "arc"}, {"name": "oslo", "policy": "sieve"}]}
    varied, problem = {"caching.policy": "lru"}, r"every site sets its own; change sites\.paris\.policy"
    with pytest.raises(vodring_lab.InputError, match=problem):
        plan_all(scenario_from({}, settings), [(varied, varied)], 0.5, None, print)
    with pytest.raises(vodring_lab.InputError, match=problem):
        combine({}, settings, parse_varied(["caching.policy=lru,fifo"]), 1)


@pytest.mark.parametrize("policy", ["lru", "rppcl"])
def test_the_estimate_for_a_log_says_when_it_models_another_policy(policy, tmp_path):
    said, settings = [], SMALL | write_trace(tmp_path, 100) | {"caching.policy": policy}
    plan_all(scenario_from({}, settings), [({}, {})], 0.1, None, said.append)
    assert ("may fall well short" in said[0]) == (policy == "rppcl")


@pytest.mark.parametrize(("warmup", "cold"), [(20, True), (3000, False)])
def test_the_headline_says_first_that_the_runs_were_cold(warmup, cold, tmp_path):
    size({"workload.max_warmup": warmup, "workload.views": 300}, "60%", out=tmp_path)
    heading = (tmp_path / "report.html").read_text().partition("<h1")[2].partition(">")[2]
    assert heading.startswith("The caches were not yet warm" if cold else "lru needs")


def test_an_estimate_comes_with_what_was_guessed_or_left_out_of_the_trace(tmp_path):
    options = ["--set", "workload.views=300", "--offload", "50%", "--estimate", "--json", "--out", tmp_path / "out"]
    found = json.loads(vodring("size", write_trace(tmp_path)["workload.trace"], *options).stdout)
    assert any("Only 300 of the trace's 3,000 views" in warning for warning in found["warnings"])
