import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import hatchling.build
import pytest

ROOT = Path(__file__).parents[2]


def test_the_wheel_and_the_image_hold_every_file_of_every_package(tmp_path, monkeypatch):
    """The wheel leaves out what .gitignore names, and the image what .dockerignore does not let in."""
    monkeypatch.chdir(ROOT)
    packages = [path.parent for path in ROOT.glob("*/vodring*/__init__.py")]
    files = [(package, file) for package in packages for file in package.rglob("*") if file.is_file()]
    wanted = {file.relative_to(package.parent).as_posix() for package, file in files if file.suffix != ".pyc"}
    with zipfile.ZipFile(tmp_path / hatchling.build.build_wheel(str(tmp_path))) as wheel:
        assert "vodring_lab/results/__init__.py" in wanted and wanted - set(wheel.namelist()) == set()
    let_in = [f"!{package.relative_to(ROOT).as_posix()}" for package in packages]
    assert set((ROOT / ".dockerignore").read_text().split()) == {"*", "!requirements.txt", "**/__pycache__", *let_in}


@pytest.mark.slow
def test_the_wheel_runs_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / hatchling.build.build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert {path.name for path in (tmp_path / "site").iterdir() if "-" not in path.name} == {
        "vodring",
        "vodring_lab",
        "vodring_loadgen",
    }

    # -S keeps the editable install, and with it the checkout, off the path.
    path = os.pathsep.join([str(tmp_path / "site"), str(Path(hatchling.build.__file__).parents[1])])
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}, "check": True, "capture_output": True}
    vodring = [sys.executable, "-S", "-m", "vodring_lab"]
    subprocess.run([*vodring, "init"], **options)
    subprocess.run([*vodring, "export", "compose", "--out", "deployment"], **options)
    done = subprocess.run(
        [*vodring, "run", "--virtual", "--json", "--out", "out", "--set", "workload.views=50"], **options
    )
    assert json.loads(done.stdout)["completed"] == 50
    assert (tmp_path / "out" / "report.html").exists()
