"""The dashboards' files, as Grafana would read them."""

import itertools
import re

import pytest
import yaml

from grafana.boards import FOLDER, render
from tests.deploy.tools import BOARDS, ROOT, panels
from vodring.model.topology import SOURCES
from vodring_lab.export import monitoring

SOURCE_COLOURS = dict(zip(SOURCES, ("#00876c", "#6fc3a4", "#8ecbf0", "#2b7bba", "#8d76bd", "#f2b45a"), strict=True))


def provisioned(kind):
    return yaml.safe_load((ROOT / "grafana/provisioning" / kind / "vodring.yml").read_text())


def test_the_json_is_what_the_code_writes():
    committed = {file.name: file.read_text() for file in FOLDER.iterdir()}
    assert committed == render(), "run: python -m grafana.boards"
    assert set(BOARDS) == {"overview", "viewers", "caches", "sites", "network"}


@pytest.mark.parametrize("name", BOARDS)
def test_every_panel_is_explained_and_has_a_place_of_its_own(name):
    everything = BOARDS[name]["panels"]
    assert len({panel["id"] for panel in everything}) == len(everything)
    cells = [
        cell
        for at in (panel["gridPos"] for panel in everything)
        for cell in itertools.product(range(at["x"], at["x"] + at["w"]), range(at["y"], at["y"] + at["h"]))
    ]
    assert len(cells) == len(set(cells)) and max(x for x, _ in cells) == 23
    for panel in panels(name):
        assert panel["title"] and len(panel["description"]) > 30
        assert len({target["refId"] for target in panel["targets"]}) == len(panel["targets"]) > 0
        if panel["type"] in ("stat", "bargauge"):
            assert panel["options"]["reduceOptions"]["calcs"] == ["lastNotNull"]
        if panel["type"] == "timeseries":
            assert panel["options"]["legend"]["showLegend"] and panel["fieldConfig"]["defaults"]["unit"]


@pytest.mark.parametrize("name", BOARDS)
def test_every_query_finds_the_provisioned_source_and_its_variables(name):
    [source] = provisioned("datasources")["datasources"]
    board = BOARDS[name]
    variables = board["templating"].get("list", [])
    targets = [target for panel in panels(name) for target in panel["targets"]]
    for user in (*panels(name), *targets, *variables, *board["annotations"]["list"]):
        assert user["datasource"] == {"type": source["type"], "uid": source["uid"]}
    assert [(link["tags"], link.get("placement")) for link in board["links"]] == [(board["tags"], None)]
    used = {variable for target in targets for variable in re.findall(r"\$([a-z_]+)", target["expr"])}
    assert used - {"__range"} == {"__rate_interval", *(variable["name"] for variable in variables)}


@pytest.mark.parametrize("name", BOARDS)
def test_a_legend_that_grows_with_the_network_is_a_sorted_table(name):
    for panel in (panel for panel in panels(name) if panel["type"] == "timeseries"):
        legend, text = panel["options"]["legend"], " ".join(target["legendFormat"] for target in panel["targets"])
        if re.search(r"\{\{(node|site|video|rank)}}", text):
            assert (legend["displayMode"], legend["placement"]) == ("table", "right"), panel["title"]
            assert legend["sortBy"] == ("Name" if re.search("video|rank", text) else "Mean")
            assert legend["calcs"] == ["mean"]


def test_a_source_has_the_colour_that_it_has_in_reports():
    charts = [panel for name in BOARDS for panel in panels(name) if "{{source}}" in str(panel["targets"])]
    assert len(charts) >= 3
    for panel in charts:
        colours = {
            override["matcher"]["options"]: override["properties"][0]["value"]["fixedColor"]
            for override in panel["fieldConfig"]["overrides"]
        }
        assert SOURCE_COLOURS.items() <= colours.items()


def test_provisioning_agrees_with_the_deployment():
    [source], [provider] = provisioned("datasources")["datasources"], provisioned("dashboards")["providers"]
    assert source["jsonData"]["timeInterval"] == monitoring.SCRAPE_INTERVAL
    assert source["url"] == f"http://prometheus:{monitoring.PROMETHEUS_PORT}"
    assert provider["options"]["path"] == monitoring.GRAFANA_FOLDERS["grafana/dashboards"]
    home = monitoring.GRAFANA_ENVIRONMENT["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert home == f"{provider['options']['path']}/overview.json"
