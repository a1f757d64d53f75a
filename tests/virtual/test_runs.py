"""Whole runs in virtual time, through the Python API."""

import csv
import json
import os
import tracemalloc
from pathlib import Path

import pytest

import vodring_lab
from tests.networks import virtual, vodring

SMALL = {"catalog.videos": 30, "catalog.duration": "10min", "network.proxy_cache": "20%", "workload.views": 300}
EXAMPLE = Path(__file__).parents[2] / "examples" / "my_policy.py"


def rows(folder):
    with (folder / "views.csv").open(encoding="utf-8") as file:
        return sorted(csv.DictReader(file), key=lambda row: int(row["view"]))


@pytest.mark.slow
def test_the_same_seed_gives_the_same_files_in_any_process(tmp_path):
    results = []
    for hash_seed in ("1", "2"):
        settings = [
            "--set",
            "workload.views=200",
            "--set",
            "workload.warmup=50",
            "--set",
            "faults=[{target='tracker-1', at='1min'}]",
        ]
        done = vodring(
            "run",
            "--virtual",
            "--json",
            "--out",
            tmp_path / hash_seed,
            *settings,
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
        )
        results.append(json.loads(done.stdout))
        del results[-1]["timing"]
    assert results[0] == results[1]
    assert (tmp_path / "1" / "views.csv").read_bytes() == (tmp_path / "2" / "views.csv").read_bytes()
    assert virtual(SMALL)["timeline"] != virtual(SMALL | {"seed": 2})["timeline"]


def test_every_policy_meets_the_same_viewers(tmp_path):
    seen = []
    for policy in ("lru", "rppcl"):
        virtual(SMALL | {"caching.policy": policy, "network.proxies": 3, "workload.watch": "early-leavers"}, tmp_path)
        seen.append([[row[key] for key in ("time", "proxy", "video", "watched_seconds")] for row in rows(tmp_path)])
    assert seen[0] == seen[1]


def test_the_result_is_the_sum_of_its_views_and_leaves_out_the_warm_up(tmp_path):
    settings = {"workload.warmup": 100, "links.wan.delay": "80ms", "links.wan.jitter": "30ms", "workload.seeks": 0.5}
    result = virtual(SMALL | settings | {"caching.policy": "lru", "workload.buffer": "4min"}, tmp_path)
    views = rows(tmp_path)
    waits = sorted(float(row["wait_seconds"]) for row in views)
    assert [int(row["view"]) for row in views] == list(range(100, 400))
    assert result["viewer_bytes"] == sum(int(row["bytes"]) for row in views)
    assert result["hit_ratio"] == sum(row["source"] == "local" for row in views) / 300
    assert result["origin_bytes"] == pytest.approx(result["bytes_by_source"]["origin"], rel=0.01)
    assert result["wait_seconds"]["mean"] == pytest.approx(sum(waits) / 300, abs=1e-6)
    assert result["wait_seconds"]["p95"] == pytest.approx(waits[284], rel=0.01)
    assert result["stall_ratio"] > 0  # seeks past the buffer
    assert vodring_lab.read_result(tmp_path) == result


def test_a_leaver_fetches_no_more_than_a_buffer_beyond_what_it_watched(tmp_path):
    virtual(SMALL | {"caching.policy": "none", "workload.watch": "early-leavers", "workload.buffer": "30s"}, tmp_path)
    ahead = [int(row["bytes"]) / 437_500 - float(row["watched_seconds"]) for row in rows(tmp_path)]
    assert min(ahead) > -0.01
    assert 30 < max(ahead) < 30 + 2.5  # rounded up to a block


def test_a_leaver_breaks_off_a_download(tmp_path):
    settings = {"caching.policy": "none", "workload.watch": "early-leavers", "workload.buffer": "all"}
    result = virtual(
        SMALL | settings | {"links.wan.rate": "7Mbit/s", "workload.rate": "1/d", "workload.views": 40}, tmp_path
    )
    expected = sum(
        min(600 * 437_500, 875_000 * (float(row["watched_seconds"]) + float(row["wait_seconds"])))
        for row in rows(tmp_path)
    )
    assert result["origin_bytes"] == pytest.approx(expected, rel=0.01)


def test_placement_is_counted_against_the_origin():
    result = virtual(SMALL | {"caching.policy": "hpf"})
    assert result["placement_bytes"] == result["nodes"]["proxy-1-1"]["capacity"]
    assert result["origin_bytes"] == result["placement_bytes"] + result["bytes_by_source"]["origin"]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_views():
    peaks = []
    for views in (100, 5000, 15_000):  # the first run pays for imports, the second fills a batch of arrivals
        tracemalloc.start()
        # Within a day, because the origin also keeps a total for every five minutes, up to a limit.
        virtual(SMALL | {"caching.policy": "none", "workload.views": views, "workload.rate": "900/h"})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 10_000 * 50


async def test_the_api_works_inside_a_running_loop():
    assert vodring_lab.run(vodring_lab.load_scenario({}, SMALL))["views"] == 300


def test_the_example_policy_keeps_openings_and_takes_its_options():
    result = virtual(SMALL | {"caching.policy": f"{EXAMPLE}:MyPolicy", "caching.MyPolicy.opening": "50%"})
    holds = result["nodes"]["proxy-1-1"]["holds"]
    assert (len(holds), holds["1"]["spans"]) == (12, [[0, 300 * 437_500]])
    assert result["byte_hit_ratio"] == pytest.approx(result["hit_ratio"] / 2)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield Hold(view.video)", "do not fit"),
        ("yield Hold(view.video, 5, 2)", "not within video"),
        ("yield 'keep'", "a policy yields Hold"),
        ("1 / 0", r"ZeroDivisionError.*bad.py, line 4"),
    ],
)
def test_a_broken_policy_ends_the_run_with_its_cause(tmp_path, body, message):
    file = tmp_path / "bad.py"
    file.write_text(f"from vodring.policies import *\nclass Bad(Policy):\n  def on_view(self, view):\n    {body}\n")
    with pytest.raises(vodring_lab.RunError, match=message):
        virtual(SMALL | {"caching.policy": f"{file}:Bad"})
