import copy
import csv
import json
import math
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from tests.networks import VODRING, up, vodring
from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare
from vodring_lab.report import run_page
from vodring_lab.results.files import read_result
from vodring_lab.results.merge import merge_folders, merge_results

SETTINGS = {
    "catalog.videos": 10, "catalog.duration": "10s", "network.proxies": 2, "network.proxy_cache": "30%",
    "caching.policy": "lru", "links.wan.delay": "200ms", "workload.rate": "2/s", "workload.warmup": 7,
    "workload.views": 80, "workload.patience": "1h", "live.speedup": 20, "live.shrink": 1000,
}  # fmt: skip


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    with up(folder, SETTINGS, "--processes", "1"):
        load = [*VODRING, "load", "scenario.toml", "--addresses", "ready.json", "--start-at", str(time.time() + 1)]
        loads = [subprocess.Popen([*load, "--shard", f"{n}/2", "--out", str(n)], cwd=folder) for n in (1, 2)]
        assert [process.wait(120) for process in loads] == [0, 0]
    return [folder / "1", folder / "2"]


@pytest.mark.slow
def test_the_shards_together_play_the_views_of_one_generator(shards, tmp_path):
    done = vodring("merge", *reversed(shards), "--out", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    merged = json.loads(done.stdout)
    assert merged == read_result(tmp_path)
    with (tmp_path / "views.csv").open(newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: int(row["view"]))
    visits = [visit for visit in prepare(scenario_from({}, SETTINGS)).audience.visits() if visit.measured]
    assert [(int(row["view"]), row["time"], row["proxy"], row["video"]) for row in rows] == [
        (visit.number, f"{visit.time:.6f}", visit.proxy, visit.video.id) for visit in visits
    ]
    assert (merged["views"], merged["completed"], merged["shards"], "shard" in merged) == (80, 80, 2, False)
    assert merged["viewer_bytes"] == sum(int(row["bytes"]) for row in rows)
    assert merged["hit_ratio"] == sum(row["source"] == "local" for row in rows) / 80
    assert 0 < merged["origin_bytes"] <= merged["bytes_by_source"]["origin"]
    waits = sorted(float(row["wait_seconds"]) for row in rows)
    for percent in (50, 95, 99):
        assert merged["wait_seconds"][f"p{percent}"] == pytest.approx(waits[math.ceil(0.8 * percent) - 1], rel=0.011)
    assert merged["links"] in [read_result(shard)["links"] for shard in shards]
    assert merged["by_site"]["1"]["wait_seconds"] == pytest.approx(merged["wait_seconds"])
    assert merged["by_site"]["1"]["origin_bytes"] == merged["origin_bytes"]
    assert merged["origin_peak_rate"] >= merged["origin_mean_rate"] > 0
    assert "from 2 generators" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("both", "origin_bytes", "total"),
    [({}, (130, 150), 250), ({}, (130, None), None), ({"targets": ["a"]}, (130, 150), 150)],
)
def test_traffic_that_every_shard_saw_counts_once(shards, both, origin_bytes, total):
    results = [
        read_result(shard) | both | {"origin_bytes": sent, "placement_bytes": 30}
        for shard, sent in zip(shards, origin_bytes, strict=True)
    ]
    assert merge_results(results)["origin_bytes"] == total


@pytest.mark.slow
def test_a_shard_that_was_stopped_makes_the_whole_incomplete(shards):
    merged = merge_results([read_result(shards[0]), read_result(shards[1]) | {"complete": False, "warnings": ["Cut."]}])
    assert not merged["complete"]
    assert "Shard 2: Cut." in merged["warnings"]


@pytest.mark.slow
def test_what_does_not_belong_together_is_refused(shards, tmp_path):
    first, second = shards
    other, out, result = shutil.copytree(second, tmp_path / "other"), tmp_path / "out", read_result(second)

    def refused(message, *folders, out=out):
        with pytest.raises(InputError, match=message):
            merge_folders(folders, out)
        assert not (tmp_path / "out/result.json").exists()

    refused("missing shard 2/2", first)
    refused("shard 2/2 is already given", first, second, other)
    refused("would be overwritten", first, other, out=other)
    (other / "views.csv").unlink()
    refused("views.csv.*whole folder", first, other)
    reseeded = copy.deepcopy(result)
    reseeded["scenario"]["seed"] = 9
    for message, changed in [
        ("seed is 9, but 1", reseeded),
        ("number of shards is 3", result | {"shard": [2, 3]}),
        ("a whole run", {key: value for key, value in result.items() if key != "shard"}),
        ("not as `vodring load` wrote it", {"format": 1, "shard": [2, 2]}),
    ]:
        (other / "result.json").write_text(json.dumps(changed))
        refused(message, first, other)


def test_shards_of_the_first_release_merge_and_are_judged_as_a_whole(tmp_path):
    stored = Path(__file__).parents[1] / "formats/format-1"
    old = read_result(stored)
    old["timeline"]["periods"][0]["failed"] += 1
    old |= {"errors": {"unreachable: origin": 1}, "warnings": ["A note."]}
    for number in (1, 2):
        shutil.copytree(stored, tmp_path / str(number))
        (tmp_path / f"{number}/result.json").write_text(json.dumps(old | {"shard": [number, 2]}))
    merged = merge_folders([tmp_path / "1", tmp_path / "2"], tmp_path / "out")
    assert (merged["views"], merged["hit_ratio"]) == (2 * old["views"], old["hit_ratio"])
    assert merged["wait_seconds"] == pytest.approx(old["wait_seconds"])
    assert merged["warnings"][0].startswith(f"{merged['failed']} of 120 views failed")
    assert merged["warnings"][-1] == "A note."
    assert "2 generators" in run_page(merged)


def test_each_shard_may_keep_the_scenarios_files_in_its_own_place(tmp_path):
    stored = Path(__file__).parents[1] / "formats/format-1"

    def shard(number, movie):
        result, folder = read_result(stored) | {"shard": [number, 2]}, tmp_path / movie / str(number)
        result["scenario"]["catalog"]["movie"] = f"/host-{number}/{movie}"
        result["scenario"]["viewers"] = [{"name": "mobile", "trace": f"/host-{number}/3g.json"}]
        result["scenario"]["sites"] = [{"name": name, "policy": f"/host-{number}/mine.py:Mine"} for name in "ab"]
        shutil.copytree(stored, folder)
        (folder / "result.json").write_text(json.dumps(result))
        return folder

    first = shard(1, "movie.json")
    merged = merge_folders([first, shard(2, "movie.json")], tmp_path / "out")
    assert (merged["views"], merged["scenario"]["catalog"]["movie"]) == (120, "/host-1/movie.json")
    with pytest.raises(InputError, match=r"catalog\.movie is other\.json"):
        merge_folders([first, shard(2, "other.json")], tmp_path / "out")
