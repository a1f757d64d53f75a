"""Every query of the dashboards, against a real Prometheus that scraped a live run with one fault of each kind."""

import json
import math
import re
import subprocess
import time
from types import SimpleNamespace

import pytest

from tests.deploy.tools import BOARDS, ROOT, ask, get_json, kept_port, needs, panels, run, wait_for
from tests.networks import VODRING, up
from vodring.live.layout import positions
from vodring.model.topology import Topology
from vodring_lab.export.formats import to_yaml
from vodring_lab.export.monitoring import prometheus_config

pytestmark = [pytest.mark.slow, needs("prometheus"), pytest.mark.xdist_group("panels")]

SPEEDUP, WAN = 20, 25e6  # bytes a second
TOPOLOGY = Topology(2, 2)
SCENARIO = {
    "catalog": {"videos": 30, "duration": "1min", "ladder": ["1Mbit/s", "3.5Mbit/s"]},
    "sites": [{"name": "paris"}, {"name": 'la "ville"', "policy": "lru", "sharing": "tracker", "slice": "segment"}],
    "viewers": [{"name": "fibre"}, {"name": "mobile", "rate": "4Mbit/s"}],
    "caching": {"prefetch_segments": 1},
    "changes": [{"at": "60s", "links.metro.delay": "20ms"}],
    "network": {"proxies": 2, "proxy_cache": "10%", "tracker_cache": "15%"},
    "links": {"wan": {"delay": "500ms", "rate": "200Mbit/s"}, "lan": {"delay": "50ms", "rate": "1Gbit/s"}},
    "workload": {
        "rate": "12/min",
        "views": 300,
        "watch": "early-leavers",
        "releases": [{"at": "220s", "crowd": 1.0, "half_life": "60s"}],
    },
    "live": {"speedup": SPEEDUP, "shrink": 1000},
    "faults": [
        {"target": target, "kind": kind, "at": "100s", "until": "200s"}
        for target, kind in [
            ("tracker-1", "crash"),
            ("tracker-2", "hang"),
            ("proxy-1-1/proxy-1-2", "cut"),
            ("proxy-2-1/proxy-2-2", "slow"),
        ]
    ],
}
# Nothing in the run has to move these.
MAY_STAY_AT_ZERO = {"Failed views", "Corrupt views", "Rejections", "Rebuffering", "Rebuffering over time",
                    "Rebuffering ratio", "Views that rebuffered", "Views failed or rejected",
                    "Viewers who changed proxy"}  # fmt: skip


@pytest.fixture(scope="module")
def ports():
    with kept_port() as viewers, kept_port() as prometheus:
        yield viewers, prometheus


@pytest.fixture(scope="module")
def scraped(tmp_path_factory, ports):
    folder, (viewers, port) = tmp_path_factory.mktemp("scraped"), ports
    url = f"http://127.0.0.1:{port}"
    with up(folder, SCENARIO, "--processes", "2") as nodes, (folder / "prometheus.log").open("w") as log:
        targets = {node: about["url"].removeprefix("http://") for node, about in nodes.items()}
        config = prometheus_config(TOPOLOGY, targets | {"loadgen": f"127.0.0.1:{viewers}"})
        (folder / "prometheus.yml").write_text(to_yaml(config))
        (folder / "alerts.yml").symlink_to(ROOT / "grafana/prometheus/alerts.yml")
        command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        with subprocess.Popen([*command, f"--web.listen-address=127.0.0.1:{port}"], cwd=folder, stderr=log) as server:
            try:
                wait_for(lambda: len(ask(url, "count_over_time(vodring_up[1m]) > 1")) == len(nodes))
                start = time.time()
                where = ["--addresses", "ready.json", "--metrics-port", viewers, "--await-scrape", 20, "--linger", 3]
                result = json.loads(run(*VODRING, "load", "scenario.toml", *where, "--json", cwd=folder))
                assert result["completed"] == result["views"], result["warnings"]
                yield SimpleNamespace(url=url, start=start, end=time.time(), result=result)
            finally:
                server.kill()


def filled_in(expr, window="8s"):
    """As Grafana would: four scrape intervals, and the menus at All."""
    expr = expr.replace("$__rate_interval", window).replace("$__range", "5m").replace("$__interval", "2s")
    return re.sub(r"\$(site|node|kind)", ".*", expr)


def over_the_run(scraped, expr):
    found = ask(scraped.url, filled_in(expr), start=scraped.start, end=scraped.end, step=1)
    return [(labels, [value for value in values if math.isfinite(value)]) for labels, values in found]


def expr_of(board, title, place=0):
    return next(panel for panel in panels(board) if panel["title"] == title)["targets"][place]["expr"]


@pytest.mark.parametrize("board", BOARDS)
def test_every_panel_has_data(scraped, board):
    for panel in panels(board):
        values = []
        for target in panel["targets"]:
            found = over_the_run(scraped, target["expr"])
            assert any(series for _, series in found), (panel["title"], target["expr"])
            legend = re.findall(r"\{\{(\w+)}}", target.get("legendFormat", ""))
            names = [tuple(labels[label] for label in legend) for labels, _ in found]
            assert panel["type"] == "nodeGraph" or len(set(names)) == len(names), panel["title"]
            values += [value for _, series in found for value in series]
        assert any(values) or panel["title"] in MAY_STAY_AT_ZERO, panel["title"]


@pytest.mark.parametrize(
    ("title", "key"),
    [
        ("Hit ratio", "hit_ratio"),
        ("Video hit ratio", "video_hit_ratio"),
        ("Byte hit ratio", "byte_hit_ratio"),
        ("Origin offload", "origin_offload"),
    ],
)
def test_the_headline_figures_agree_with_the_result(scraped, title, key):
    whole_run = expr_of("overview", title).replace("[1m]", "[10m]")
    [(_, [value])] = ask(scraped.url, whole_run, time=scraped.end)
    assert value == pytest.approx(scraped.result[key], abs=0.06)


def test_rates_are_in_the_scenarios_time(scraped):
    seconds = math.ceil(scraped.end - scraped.start)

    def at_end(board, title):
        return ask(scraped.url, filled_in(expr_of(board, title), f"{seconds}s"), time=scraped.end)

    bits = sum(value for _, [value] in at_end("overview", "Where bytes come from"))
    assert bits / 8 * seconds * SPEEDUP == pytest.approx(scraped.result["viewer_bytes"], rel=0.25)
    use = sum(value for labels, [value] in at_end("network", "Use of each link") if labels["node"] == "origin")
    assert use * WAN * seconds * SPEEDUP == pytest.approx(scraped.result["origin_bytes"], rel=0.25)


def test_faults_show_in_the_panel_and_as_marks(scraped):
    [panel] = (panel for panel in panels("overview") if panel["title"] == "Faults")
    names = panel["fieldConfig"]["defaults"]["mappings"][0]["options"]
    seen = {
        labels["node"]: {names[f"{value:g}"]["text"] for value in values} - {"no answer"}
        for labels, values in over_the_run(scraped, panel["targets"][0]["expr"])
    }
    assert {node: states for node, states in seen.items() if states} == {
        "tracker-1": {"crashed"},
        "tracker-2": {"hung"},
        **{proxy: {"cut link"} for proxy in TOPOLOGY.members["tracker-1"]},
        **{proxy: {"slow link"} for proxy in TOPOLOGY.members["tracker-2"]},
    }
    for board in BOARDS.values():
        marks = over_the_run(scraped, board["annotations"]["list"][0]["target"]["expr"])
        assert {labels["kind"] for labels, _ in marks} == {"crash", "hang", "cut", "slow"}


def test_a_change_and_a_release_are_marked(scraped):
    marks = {
        mark["name"]: [
            re.sub(r"\{\{(\w+)}}", lambda match, labels=labels: labels[match[1]], mark["titleFormat"])
            for labels, values in over_the_run(scraped, mark["target"]["expr"])
            if max(values) > 0
        ]
        for mark in BOARDS["overview"]["annotations"]["list"]
    }
    assert marks["Changes"] == ["links.metro.delay = 20ms"]
    assert marks["Workload"] == ["A new release draws a crowd"] and marks["Prefixes move"]
    [(_, steps)] = over_the_run(scraped, BOARDS["overview"]["annotations"]["list"][2]["target"]["expr"])
    assert len(steps) <= 3  # a moment, and not the rest of the run


def test_the_release_spreads_and_ranks_are_in_order(scraped):
    holders = over_the_run(scraped, expr_of("caches", "Proxies that hold each top title"))
    [release] = (values for labels, values in holders if labels["video"] == "30")
    assert (release[0], max(release)) == (0, 4)
    ranks = over_the_run(scraped, expr_of("caches", "Longest prefixes"))
    assert [int(labels["rank"]) for labels, _ in ranks] == list(range(1, 11))


def test_sites_and_kinds_agree_with_the_result_and_no_start_is_missed(scraped):
    def whole_run(board, title, label):
        found = ask(scraped.url, filled_in(expr_of(board, title)).replace("[20s]", "[10m]"), time=scraped.end)
        return {labels[label]: value for labels, [value] in found}

    sites, kinds = scraped.result["by_site"], scraped.result["by_viewers"]
    hits = {site: figures["hit_ratio"] for site, figures in sites.items()}
    assert whole_run("sites", "Hit ratio", "site") == pytest.approx(hits, abs=0.06)
    rates = {kind: figures["quality"]["mean_bitrate"] for kind, figures in kinds.items()}
    assert whole_run("viewers", "Mean bit rate", "kind") == pytest.approx(rates, rel=0.05)
    [(_, starts)] = over_the_run(scraped, "sum(vodring_viewer_starts_total)")
    assert (starts[0], starts[-1]) == (0, scraped.result["views"])


def test_the_graph_is_the_topology(scraped):
    nodes, edges = (
        [labels for labels, _ in ask(scraped.url, filled_in(expr_of("network", "Topology", n), "1m"), time=scraped.end)]
        for n in (0, 1)
    )
    assert sorted(node["id"] for node in nodes) == sorted(TOPOLOGY.nodes)
    assert {node["mainstat"] for node in nodes} <= {"up", "down"}
    assert {node["id"]: (int(node["fixedX"]), int(node["fixedY"])) for node in nodes} == positions(TOPOLOGY)
    assert sorted(edge["id"] for edge in edges) == sorted(name for name in TOPOLOGY.links if "viewer" not in name)
    for edge in edges:
        assert edge["id"] == f"{edge['source']}/{edge['target']}"
        assert re.fullmatch(r"\d+(\.\d)? Mbit/s", edge["mainstat"])


def test_the_menus_have_choices(scraped):
    choices = {}
    for variable in (variable for board in BOARDS.values() for variable in board["templating"].get("list", ())):
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", filled_in(variable["query"])).groups()
        choices[label] = get_json(f"{scraped.url}/api/v1/label/{label}/values", **{"match[]": series})["data"]
    assert choices == {"site": ['la "ville"', "paris"], "node": sorted(TOPOLOGY.nodes[1:]), "kind": ["fibre", "mobile"]}


def test_alerts_and_the_manual_name_the_metrics_that_exist(scraped):
    listed = get_json(f"{scraped.url}/api/v1/label/__name__/values")["data"]
    names = {name for name in listed if name.startswith("vodring_")}
    assert set(re.findall(r"vodring_\w+", (ROOT / "grafana/prometheus/alerts.yml").read_text())) <= names
    documented = set(re.findall(r"`(vodring_\w+)`", (ROOT / "docs/reference/metrics.md").read_text()))
    assert documented == {re.sub(r"_(bucket|sum|count)$", "", name) for name in names}
    groups = get_json(f"{scraped.url}/api/v1/rules")["data"]["groups"]
    assert {rule["health"] for group in groups for rule in group["rules"]} == {"ok"}
