"""`warmup = "auto"`."""

import asyncio
import csv
import itertools
from collections import Counter

import pytest

from tests.live.test_workloads import BRIEF, play
from tests.networks import in_process, virtual
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare
from vodring_lab.runs.live.discovery import Servers
from vodring_lab.runs.live.load import Load, LoadOptions
from vodring_lab.runs.run import run_experiment
from vodring_lab.runs.watcher import Watcher
from vodring_lab.studies.batch import job
from vodring_loadgen.audience import open_audience

AUTO = {"caching.policy": "lru", "catalog.videos": 400, "workload.warmup": "auto", "workload.views": 400}


def viewers(folder):
    with (folder / "views.csv").open() as file:
        return sorted((row["time"], row["proxy"], row["video"]) for row in csv.DictReader(file))


def played(settings, folder=None):
    return run_experiment(prepare(scenario_from({}, settings)), True, folder, Watcher())


def test_a_larger_cache_warms_for_longer_and_the_same_viewers_are_measured(tmp_path):
    small, large = (played(AUTO | {"network.proxy_cache": size}, tmp_path / size) for size in ("2%", "90%"))
    cold = played(AUTO | {"network.proxy_cache": "90%", "workload.warmup": 0}, tmp_path / "cold")
    assert 0 < small["warmup_views"] < large["warmup_views"]
    assert (large["settled"], large["warnings"], cold["settled"]) == (True, [], False)
    assert large["origin_offload"] > cold["origin_offload"] + 0.25
    assert viewers(tmp_path / "2%") == viewers(tmp_path / "90%") == viewers(tmp_path / "cold")


def test_it_stops_at_its_limit_and_says_so():
    result = virtual(AUTO | {"catalog.videos": 5000, "network.proxy_cache": "100%", "workload.max_warmup": 500})
    assert (result["warmup_views"], result["views"], result["settled"]) == (500, 400, False)
    assert "workload.max_warmup" in result["warnings"][0]


def test_reaching_the_limit_is_said_though_the_measured_views_are_too_few_to_show_a_climb():
    result = virtual(AUTO | {"network.proxy_cache": "2%", "workload.max_warmup": 20})
    assert not result["settled"] and "reached its limit" in result["warnings"][0]


def test_faults_and_releases_count_from_its_end(tmp_path):
    faults = [{"target": "origin", "at": "2h", "until": "3h"}]
    played(AUTO | {"faults": faults, "workload.releases": [{"video": 1, "at": "4h", "crowd": 0.01}]}, tmp_path)
    with (tmp_path / "views.csv").open() as file:
        rows = list(csv.DictReader(file))
    failed = [float(row["time"]) / 3600 for row in rows if row["outcome"] == "failed"]
    assert failed and 2 <= min(failed) <= max(failed) < 3.01
    assert min(float(row["time"]) for row in rows if row["video"] == "1") >= 4 * 3600


def test_nobody_watches_a_release_during_it():
    audience = open_audience(scenario_from({}, AUTO | {"workload.releases": [{"video": 1, "at": "1s"}]}))
    watched = Counter(visit.video.id for visit in itertools.islice(audience.warming(), 2000))
    assert watched["1"] == 0 and watched.most_common(1)[0][0] == "2"


def test_drifting_ranks_arrive_at_the_ranking_that_is_measured():
    settings = AUTO | {"workload.drift": "10h", "workload.zipf": 3, "workload.rate": "100/h"}
    audience = open_audience(scenario_from({}, settings))
    warming = list(itertools.islice(audience.warming(), 8192))
    assert [visit.time for visit in warming] == sorted(visit.time for visit in warming)
    assert [count for count in range(3000, 8193) if audience.may_stop_warming(count)] == [4096, 8192]
    favourites = [Counter(v.video.id for v in warming[end - 20 : end]).most_common(1)[0][0] for end in (4200, 8192)]
    assert favourites[0] != favourites[1] == "1"


@pytest.mark.slow
def test_a_trace_is_measured_from_where_it_settled_and_in_a_batch_from_its_middle(tmp_path):
    trace = tmp_path / "views.csv"
    trace.write_text("time,video,size\n" + "".join(f"{n},{n % 7},1000000\n" for n in range(1600)))
    settings = {"workload.trace": trace, "workload.warmup": "auto", "caching.policy": "lru"}
    alone = played(settings, tmp_path / "out")
    assert 0 < alone["warmup_views"] < 800 and alone["views"] == 1600 - alone["warmup_views"]
    assert viewers(tmp_path / "out")[0][::2] == ("0.000000", str(alone["warmup_views"] % 7))
    compared = job.play(job.Job(scenario_from({}, settings)), False, Watcher())
    assert (compared["warmup_views"], compared["views"]) == (800, 800)


@pytest.mark.slow
async def test_it_works_live():
    settings = BRIEF | {"workload.warmup": "auto", "workload.rate": "0.1/s", "live.shrink": 5000, "live.speedup": 300}
    async with in_process(settings | {"caching.policy": "lru", "workload.buffer": "all"}) as network:
        result = await play(network)
    assert result["warmup_views"] >= 450 and (result["completed"], result["corrupt"]) == (60, 0)
    assert result["caches"]["filled_at_start"] > 0


@pytest.mark.slow
async def test_shards_agree_on_it_and_share_the_measured_viewers():
    settings = BRIEF | {"workload.warmup": "auto", "workload.buffer": "all", "live.shrink": 5000, "live.speedup": 300}
    async with in_process(settings) as network:
        scenario, addresses = network.setup.scenario, network.servers["origin"].addresses
        servers = Servers(scenario, prepare(scenario).audience, {n: a.url for n, a in addresses.items()}, addresses)
        loads = (Load(network.session, servers, LoadOptions(shard=(n, 2)), Watcher()).run(None) for n in (1, 2))
        first, second = await asyncio.gather(*loads)
    assert first["warmup_views"] == second["warmup_views"] >= 450
    assert (first["completed"], second["completed"]) == (30, 30)
