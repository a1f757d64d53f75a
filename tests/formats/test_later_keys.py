"""Files of format 1 with ladders, slices, sites, kinds of viewer, costs, changes and logs open in every later release.

The stored results name their inputs as /data/..., as those of another machine would.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import vodring_lab
from tests.formats.comparing import lost
from vodring_lab.report import run_page
from vodring_lab.results.merge import merge_folders

SHOWN = {"format-1-sites": ["são paulo", "mobile", "links.wan.delay = 80ms"], "format-1-log": ["access.log"]}
EVERY_FOLDER = pytest.mark.parametrize("folder", [Path(__file__).parent.absolute() / name for name in SHOWN], ids=SHOWN)


def stored(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def viewers(folder):
    with (folder / "views.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file)
        who = sorted([row[key] for key in ("view", "time", "proxy", "video", "site", "viewers")] for row in rows)
        return rows.fieldnames, who


@EVERY_FOLDER
def test_the_scenario_means_what_it_meant(folder):
    old = stored(folder)["scenario"]
    assert lost(old, vodring_lab.load_scenario(old).to_dict(), values=True) == []
    here = json.loads(json.dumps(old).replace('"/data', json.dumps(str(folder))[:-1]))
    assert lost(here, vodring_lab.load_scenario(folder / "scenario.toml").to_dict(), values=True) == []


@EVERY_FOLDER
def test_the_result_is_read_whole_and_drawn_without_its_inputs(folder):
    result = vodring_lab.read_result(folder)
    assert lost(stored(folder), result, values=True) == []
    page = run_page(result)
    assert [text for text in SHOWN[folder.name] if text not in page] == []


@EVERY_FOLDER
def test_the_result_merges(folder, tmp_path):
    old, shards = stored(folder), [tmp_path / "1", tmp_path / "2"]
    for number, shard in enumerate(shards, 1):
        shutil.copytree(folder, shard)
        (shard / "result.json").write_text(json.dumps(old | {"shard": [number, 2]}))
    merged = merge_folders(shards, tmp_path / "out")
    assert (merged["views"], merged["origin_offload"]) == (2 * old["views"], pytest.approx(old["origin_offload"]))
    assert merged["quality"] == pytest.approx(old["quality"])
    for key in ("by_site", "by_viewers"):
        assert {name: part["views"] / 2 for name, part in merged[key].items()} == {
            name: part["views"] for name, part in old[key].items()
        }


@EVERY_FOLDER
def test_a_new_run_has_the_same_viewers_and_writes_every_key_and_column(folder, tmp_path):
    result, old = vodring_lab.run(folder / "scenario.toml", out=tmp_path), stored(folder)
    assert [key for key in lost(old, result, values=False) if ".holds." not in key and ".playing." not in key] == []
    (old_columns, old_viewers), (columns, new_viewers) = viewers(folder), viewers(tmp_path)
    assert (columns[: len(old_columns)], new_viewers) == (old_columns, old_viewers)
