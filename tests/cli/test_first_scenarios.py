"""The demo and the file that `vodring init` writes are the first scenarios that a user runs."""

import re
import tomllib

import pytest

import vodring_lab
from vodring.scenario import scenario_from
from vodring_lab.built_in import FOLDER, load_scenario
from vodring_lab.experiment import prepare

TEMPLATE = FOLDER.parent / "template.toml"


@pytest.mark.slow
@pytest.mark.parametrize(("source", "most_seconds"), [("demo", 70), (TEMPLATE, 120)])
def test_it_has_real_delays_raises_no_finding_and_is_soon_over(source, most_seconds):
    scenario = load_scenario(source)
    assert scenario.live.speedup == 1 and 0 < scenario.links.lan.delay < scenario.links.wan.delay < 0.1
    result = vodring_lab.run(scenario)
    assert result["warnings"] == [] and result["completed"] == result["views"]
    arrivals = sum(group.rate * group.proxies for group in scenario.groups)
    assert result["warmup_views"] / arrivals + result["measured_seconds"] < most_seconds


def test_the_templates_examples_work_when_their_comment_signs_are_removed():
    needs_files = "directory|trace|origin = .http"
    text = re.sub(rf"^# (?!{needs_files})(\[|[\w.]+ = )", r"\1", TEMPLATE.read_text(), flags=re.MULTILINE)
    scenario = prepare(scenario_from(tomllib.loads(text))).scenario
    assert all((scenario.sites, scenario.viewers, scenario.costs, scenario.faults, scenario.changes))
    assert scenario.catalog.ladder and scenario.caching.slice and scenario.workload.warmup == "auto"
