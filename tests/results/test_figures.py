import csv
import json
from types import SimpleNamespace

import pytest

from tests.networks import virtual
from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring_lab.results.files import read_result
from vodring_lab.results.network import peak_rate
from vodring_lab.results.wording import breakdown
from vodring_loadgen.tally import Tally

OSLO = {"name": "oslo", "policy": "none", "links": {"wan": {"rate": "1Gbit/s"}}}
SITES = {
    "catalog.videos": 20, "catalog.duration": "1min", "caching.policy": "lru", "network.proxy_cache": "20%",
    "catalog.ladder": ["400kbit/s", "2Mbit/s"], "workload.views": 150, "workload.rate": "2/min",
    "sites": [{"name": "=paris", "proxies": 2}, OSLO],
    "viewers": [{"name": "slow", "share": "50%", "rate": "1Mbit/s"}, {"name": "fast", "rate": "20Mbit/s"}],
    "costs": {"origin": "0.02/GB", "cache": "10/TB/month"},
}  # fmt: skip


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    result = virtual(SITES, out=folder)
    with (folder / "views.csv").open(newline="") as file:
        return result, list(csv.DictReader(file))


def test_sites_and_kinds_of_viewer_add_up_to_the_whole(saved):
    result, rows = saved
    assert list(result["by_site"]) == ["=paris", "oslo"]
    for parts in (result["by_site"], result["by_viewers"]):
        for key in ("views", "viewer_bytes"):
            assert sum(part[key] for part in parts.values()) == result[key]
    assert sum(site["origin_bytes"] for site in result["by_site"].values()) == pytest.approx(result["origin_bytes"])
    assert result["by_site"]["oslo"]["origin_offload"] == pytest.approx(0, abs=0.01)
    assert result["by_site"]["=paris"]["origin_offload"] > 0.1
    assert sum(row["site"] == "'=paris" for row in rows) == result["by_site"]["=paris"]["views"]
    uses = {link["to"]: link["use"] for link in result["links"] if link["kind"] == "wan"}
    assert (uses["tracker-1"], uses["tracker-2"] > 0) == (None, True)


def test_quality_is_the_mean_over_the_seconds_watched(saved):
    result, rows = saved
    bits = sum(float(row["mean_bitrate"]) * float(row["watched_seconds"]) for row in rows)
    assert result["quality"]["mean_bitrate"] == pytest.approx(bits / result["watched_seconds"], rel=1e-4)
    assert result["quality"]["switches"] == pytest.approx(sum(int(row["switches"]) for row in rows) / 150)
    slow, fast = (result["by_viewers"][kind]["quality"]["mean_bitrate"] for kind in ("slow", "fast"))
    assert 400e3 <= slow < 1e6 < fast <= 2e6


def test_a_month_costs_what_the_arrival_rate_implies():
    """The views are long beside the time in which they arrive, so the measured time would halve the rate."""
    result = virtual(
        {
            "catalog.videos": 10, "catalog.size": "1GB", "caching.policy": "none", "network.proxy_cache": "2TB",
            "workload.rate": "400/h", "workload.views": 400, "workload.buffer": "30min", "costs": SITES["costs"],
        }
    )  # fmt: skip
    assert result["cost"]["origin"] == pytest.approx(400 * 720 * 0.02, rel=0.12)
    assert result["cost"]["cache"] == pytest.approx(20)
    assert result["cost"]["total"] == result["cost"]["origin"] + result["cost"]["cache"]


@pytest.mark.parametrize(
    ("key", "written", "price"),
    [
        ("origin", "0.02/GB", 0.02), ("origin", "$20 / TB", 0.02), ("origin", "1.073741824/GiB", 1), ("origin", 0, 0),
        ("cache", "0.01/GB/month", 0.01), ("cache", "€120/TB/year", 0.01), ("cache", "0.01/GB-month", 0.01),
        ("cache", "1e-5/GB/h", 0.0072),
    ],
)  # fmt: skip
def test_prices_are_read_and_written_back(key, written, price):
    scenario = scenario_from({"costs": {key: written}})
    assert getattr(scenario.costs, key) == pytest.approx(price)
    assert scenario_from(scenario.to_dict()).costs == scenario.costs


@pytest.mark.parametrize(
    "costs",
    [
        {"origin": 0.02}, {"origin": "0,02/GB"}, {"origin": "-1/GB"}, {"origin": "1/Gb"}, {"origin": "1/GB/month"},
        {"cache": "0.01/GB"}, {"cache": "1/GB/m"}, {"origin": "1e99/GB"}, {"origin": [1]}, {},
    ],
)  # fmt: skip
def test_a_price_that_would_be_a_guess_is_refused(costs):
    with pytest.raises(InputError, match="costs"):
        scenario_from({"costs": costs})


def test_the_peak_rate_leaves_out_the_highest_twentieth():
    hundred = {str(period): 300 * period for period in range(1, 101)}
    assert peak_rate(hundred, 100 * 300) == 95
    assert peak_rate(hundred, 200 * 300) == 90  # the origin was silent in the other periods
    assert peak_rate({"7": 500, "8": 100}, 60) == 10


def test_the_peak_rate_and_the_bytes_written_follow_from_the_views(tmp_path):
    settings = {"catalog.videos": 50, "catalog.size": "300MB", "caching.policy": "lru", "workload.views": 400}
    result, sent = virtual(settings, out=tmp_path), {}
    with (tmp_path / "views.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            period = float(row["time"]) // 300
            sent[period] = sent.get(period, 0) + int(row["bytes"]) - int(row["cached_bytes"])
    assert result["origin_peak_rate"] == sorted(sent.values())[::-1][int(result["measured_seconds"] / 300) // 20] / 300
    assert result["cache_written_bytes"] == result["origin_bytes"]


def test_prefetching_and_its_waste_are_counted():
    settings = {key: SITES[key] for key in ("catalog.videos", "catalog.duration", "catalog.ladder", "caching.policy")}
    settings |= {"caching.slice": "segment", "workload.views": 40, "workload.watch": "early-leavers"}
    assert "prefetch" not in virtual(settings)
    prefetch = virtual(settings | {"caching.prefetch_segments": 2})["prefetch"]
    assert 0 < prefetch["wasted_bytes"] < prefetch["bytes"]


def view(time=0.0, **values):
    usual = {
        "visit": SimpleNamespace(time=time, proxy="proxy-1-1"), "outcome": "completed", "error": "", "corrupt": False,
        "source": "local", "wait": 1.0, "stalled": 0.0, "watched": 10.0, "arrived": 500 + time, "left_at": 500 + time,
        "kind": "tv", "played_bits": 0.0, "switches": 0, "timed": True, "by_source": {"local": 100}, "failovers": 0,
    }  # fmt: skip
    return SimpleNamespace(**usual | values)


VIEWS = [
    view(0, stalled=1.0, played_bits=10e6, switches=2),
    view(5, stalled=3.0, played_bits=30e6),
    view(12, timed=False, stalled=99.0, played_bits=1e9, switches=50, source="origin", by_source={"origin": 200}),
    view(15, outcome="failed", error="unreachable: origin", wait=None, watched=0.0, left_at=575.0, by_source={}),
]


def tally_of(views):
    tally = Tally(10)
    for one in views:
        tally.add(one)
    return tally.to_dict()


def test_views_that_were_not_timed_count_for_bytes_but_not_for_stalls_and_quality():
    figures = tally_of(VIEWS)
    assert (figures["views"], figures["timed_views"], figures["byte_hit_ratio"]) == (4, 3, 0.5)
    assert (figures["stall_ratio"], figures["quality"]) == (0.2, {"mean_bitrate": 2e6, "switches": 1})
    assert figures["intervals"]["quality.mean_bitrate"] == pytest.approx({"low": 0.04e6, "high": 3.96e6})
    assert "intervals" not in tally_of(VIEWS[:2])


def test_a_failure_is_kept_at_the_time_when_it_happened():
    assert tally_of(VIEWS)["timeline"]["failures"] == [{"start": 70, "rejected": 0, "failed": 1}]


def test_the_tallies_of_shards_add_up_to_that_of_one_generator():
    views, whole = [*VIEWS[:2], VIEWS[3], view(31, kind="phone")], Tally(10)
    for shard in (views[::2], views[1::2]):
        whole.absorb(json.loads(json.dumps(tally_of(shard))))
    assert whole.to_dict() == tally_of(views)


def test_an_earlier_result_is_moved_aside(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    results = [virtual({"workload.views": views}, out=tmp_path) for views in (1, 2, 3)]
    assert [read_result(tmp_path / name) for name in ("earlier-1", "earlier-2", ".")] == results
    assert sorted(file.name for file in (tmp_path / "earlier-1").iterdir()) == [
        "report.html",
        "result.json",
        "views.csv",
    ]
    assert (tmp_path / "notes.txt").exists()
    assert f"moved to {tmp_path / 'earlier-2'}" in capsys.readouterr().err


def test_a_link_whose_rate_changed_has_no_use():
    links = {"links.wan.rate": "10Mbit/s", "links.lan.rate": "1Gbit/s"}
    changes = [{"at": "1s", "links.wan.rate": "1Gbit/s"}]
    result = virtual(links | {"catalog.videos": 5, "catalog.duration": "1min", "workload.views": 5, "changes": changes})
    assert {link["kind"] for link in result["links"] if link["use"] is not None} == {"lan"}


def test_the_offline_bound_keeps_what_an_automatic_warm_up_fetched(tmp_path):
    trace = tmp_path / "views-of-ten.csv"
    trace.write_text("time,video,size\n" + "".join(f"{60 * view},{view % 10},2000000\n" for view in range(40)))
    settings = {"workload.trace": str(trace), "caching.policy": "lru", "network.proxy_cache": "100%"}
    for warmup in ("auto", 20):
        result = virtual(settings | {"workload.warmup": warmup}, out=tmp_path / str(warmup))
        assert (result["views"], result["origin_offload"], result["offline_bound"]["origin_offload"]) == (20, 1, 1)


def test_the_table_of_sites_names_each_policy_that_a_site_ran():
    changes = [{"at": "1s", "caching.policy": "arc"}, {"at": "2s", "sites.oslo.policy": "sieve"}]
    table = breakdown(virtual(SITES | {"workload.views": 20, "changes": changes}), "by_site")
    assert [row[:2] for row in table[1:]] == [["=paris", "lru, then arc"], ["oslo", "none, then sieve"]]


TWO_SITES = {"catalog.videos": 50, "sites": [{"name": "paris", "policy": "none"}, {"name": "tokyo", "policy": "lru"}]}
FAILOVER = {
    "catalog.duration": "1min", "workload.failover": True, "workload.patience": "2s", "network.proxy_cache": 0,
    "faults": [{"target": "proxy-1-1", "kind": "hang"}],
}  # fmt: skip
OVERLAP = {"network.proxy_cache": "100%", "workload.warmup": 100, "workload.rate": "1/min", "workload.buffer": "5min"}


@pytest.mark.parametrize("settings", [FAILOVER, OVERLAP], ids=["served-elsewhere", "warm-up-still-playing"])
def test_a_sites_origin_bytes_are_those_of_its_own_measured_viewers(settings):
    result = virtual(TWO_SITES | settings | {"workload.views": 60})
    for site in result["by_site"].values():
        assert site["origin_bytes"] == site["bytes_by_source"]["origin"] > 0
    assert result["by_site"]["paris"]["origin_offload"] == 0


def test_bytes_fetched_ahead_count_for_the_site_that_holds_them():
    sites = [{"name": "paris", "policy": "none"}, {"name": "tokyo", "policy": "hpf"}]
    result = virtual(TWO_SITES | {"sites": sites, "workload.views": 60})
    paris, tokyo = result["by_site"].values()
    assert (paris["placement_bytes"], tokyo["placement_bytes"]) == (0, result["placement_bytes"]) != (0, 0)
    assert paris["origin_bytes"] + tokyo["origin_bytes"] == result["origin_bytes"]
