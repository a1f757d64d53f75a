"""What users stored with a release opens, whole, in every later one."""

import json
import shutil
from pathlib import Path

import vodring_lab
from tests.formats.comparing import lost
from tests.networks import vodring

STORED = Path(__file__).parent / "format-1"
RESULT = json.loads((STORED / "result.json").read_text())


def test_the_scenario_means_what_it_meant():
    for source in (STORED / "scenario.toml", RESULT["scenario"]):
        assert lost(RESULT["scenario"], vodring_lab.load_scenario(source).to_dict(), values=True) == []


def test_the_result_is_read_whole_and_drawn(tmp_path):
    assert lost(RESULT, vodring_lab.read_result(STORED), values=True) == []
    shutil.copy(STORED / "result.json", tmp_path)
    assert vodring("report", tmp_path).returncode == 0
    assert "rppcl" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_new_run_writes_every_key_and_column_that_the_old_one_had(tmp_path):
    result = vodring_lab.run(STORED / "scenario.toml", out=tmp_path)
    assert [key for key in lost(RESULT, result, values=False) if ".holds." not in key and ".playing." not in key] == []
    old, new = ((folder / "views.csv").read_text().partition("\n")[0] for folder in (STORED, tmp_path))
    assert new.startswith(old)
