import re

import pytest

from tests.deploy.tools import ROOT, needs, run

TESTS = ROOT / "tests/deploy/alerts_test.yml"


@pytest.mark.slow
@needs("promtool")
def test_promtool_accepts_the_config_and_the_rules_pass_their_tests():
    run("promtool", "check", "config", ROOT / "grafana/prometheus/prometheus.yml")
    run("promtool", "test", "rules", TESTS)


def test_every_alert_is_tested_and_documented():
    alerts = set(re.findall(r"- alert: (\w+)", (ROOT / "grafana/prometheus/alerts.yml").read_text()))
    assert alerts == set(re.findall(r"- alertname: (\w+)", TESTS.read_text()))
    assert alerts == set(
        re.findall(r"^\| `([A-Z]\w+)` \|", (ROOT / "docs/reference/metrics.md").read_text(), re.MULTILINE)
    )
