"""Scenarios that take long to start say so, stop when told to, or are refused at once."""

import signal
import subprocess

import pytest

from tests.networks import VODRING, words
from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare
from vodring_lab.runs.live.launcher import LocalNetwork


def test_too_many_renditions_are_refused_with_the_limit():
    with pytest.raises(InputError, match="renditions may be 5,000,000 at most"):
        prepare(scenario_from({"catalog": {"videos": 5e6, "ladder": ["1Mbit/s", "2Mbit/s"]}}))


def test_too_many_live_nodes_are_refused_with_the_limit():
    with pytest.raises(InputError, match=r"2,021 nodes.* at most 2,000"):
        LocalNetwork(prepare(scenario_from({"network": {"groups": 20, "proxies": 100}})).setup)


@pytest.mark.slow
@pytest.mark.alone
@pytest.mark.parametrize(
    ("settings", "number", "step"),
    [
        ({"catalog.videos": 5e6}, signal.SIGTERM, "preparing the videos"),
        ({"network.groups": 200, "network.proxies": 200}, signal.SIGINT, "starting 40,201 nodes"),
    ],
)
def test_a_long_step_shows_progress_and_a_signal_ends_it(tmp_path, settings, number, step):
    command = [*VODRING, "run", "--virtual", "--out", tmp_path, *words(settings)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert any(step in line for line in run.stderr)
            run.send_signal(number)
            assert "Traceback" not in run.communicate(timeout=10)[1]
        finally:
            run.kill()
    assert run.returncode == 130
