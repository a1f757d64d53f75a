"""The commands and settings of the pages on policies work as written. The runs are only made shorter."""

import re
import shutil
import tomllib

import pytest

from tests.docs.test_manual import PAGES, ROOT, blocks, commands
from tests.networks import virtual, vodring
from vodring.scenario import scenario_from
from vodring_lab.experiment import prepare

PAGE = "compare-with-production.md"
SHORT = {"catalog.videos": 20, "catalog.duration": "2min", "workload.warmup": 30, "workload.views": 30}


@pytest.mark.slow
def test_the_commands_for_comparing_with_production_run(tmp_path):
    (tmp_path / "ours.toml").write_text(blocks(PAGE, "toml")[0])
    shorter = [word for key, value in SHORT.items() for word in ("--set", f"{key}={value}")]
    assert len(commands(PAGE, "sh")) > 5
    for words in commands(PAGE, "sh"):
        once = ["--seeds", 1, "--jobs", 1] if words[0] == "compare" else []
        done = vodring(*words, *shorter, *once, cwd=tmp_path)
        assert done.returncode == 0, (words, done.stderr)


def test_every_setting_in_the_table_is_accepted():
    settings = re.findall(r"`(\w+\.\w+) = ([^`]+)`", PAGES[PAGE])
    assert len(settings) > 10
    for key, value in settings:
        prepare(scenario_from(tomllib.loads(blocks(PAGE, "toml")[0]), {key: tomllib.loads(f"v = {value}")["v"]}))


def test_the_slice_policy_of_the_manual_starts_more_views_from_the_cache_than_lru(tmp_path):
    example = ROOT / "examples" / "my_slice_policy.py"
    assert example.read_text() in blocks("writing-a-policy.md", "python")
    settings = {"catalog.videos": 20, "catalog.size": "20MiB", "network.proxy_cache": "12%", "caching.slice": "2MiB"}
    settings["workload.views"] = 150
    own = f"{shutil.copy(example, tmp_path)}:OpeningsLast"
    lru, ours = (virtual(settings | {"caching.policy": policy}) for policy in ("lru", own))
    assert (ours["completed"], ours["error"]) == (150, None)
    assert ours["hit_ratio"] > lru["hit_ratio"] + 0.3
