import json
import shutil

import pytest
from typer.testing import CliRunner

from tests.deploy.tools import ROOT
from vodring_lab.cli import app


@pytest.fixture
def export(tmp_path, monkeypatch):
    """`vodring export` into tmp_path/out, in this process. Returns that folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VODRING_SET", raising=False)

    def write(*words):
        done = CliRunner().invoke(app, ["export", *map(str, words), "--out", "out"], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return tmp_path / "out"

    return write


@pytest.fixture
def own(tmp_path):
    """A scenario with a user's own policy, trace and videos, under awkward names."""
    folder = tmp_path / "my $work"
    (folder / "films/é").mkdir(parents=True)
    names = ["a.mp4", "b.mp4", "é/c.mp4"]
    for number, name in enumerate(names):
        (folder / "films" / name).write_bytes(bytes(range(number, 251)) * 400)
    (folder / "my views.csv").write_text("time,video\n" + "".join(f"{n / 10},{names[n % 3]}\n" for n in range(30)))
    shutil.copy(ROOT / "examples/my_policy.py", folder)
    (folder / "mine.toml").write_text(
        'catalog = { directory = "films", block = "16KiB" }\n'
        'network = { proxies = 2, proxy_cache = "50%" }\n'
        'caching = { policy = "my_policy.py:MyPolicy", MyPolicy = { opening = "40%" } }\n'
        'links.access.delay = "30s"\n'
        "live.emulate_links = false\n"
        'workload.trace = "my views.csv"\n'
    )
    return folder / "mine.toml"


@pytest.fixture
def many_files(tmp_path):
    """A scenario with unlike sites that names every other kind of file, some with the same name."""
    folder = tmp_path / "many"
    policy = (ROOT / "examples/my_policy.py").read_text()
    movie = {"segment_duration_ms": 4000, "bitrates_kbps": [100, 200], "segment_sizes_bits": [[4e5, 8e5]] * 3}
    files = {
        "a/own.py": policy + '\nMyPolicy.__doc__ = "a"\n',
        "b/own.py": policy + '\nMyPolicy.__doc__ = "b"\n',
        "a/data.json": json.dumps(movie),
        "b/data.json": json.dumps([{"duration_ms": 1000, "bandwidth_kbps": 900, "latency_ms": 20}]),
        "day 1/views.csv": "time,video\n1,1\n2,2\n",
        "day 2/views.csv": "time,video\n3,1\n4,3\n",
        "mine.toml": """
            catalog.movie = "a/data.json"
            workload.trace = "day */views.csv"
            viewers = [{ name = "mobile", trace = "b/data.json" }]
            sites = [
                { name = "paris", policy = "a/own.py:MyPolicy" },
                { name = "oslo", policy = "b/own.py:MyPolicy", proxies = 2 },
            ]
            changes = [{ at = "1s", sites.oslo.policy = "own.py:MyPolicy" }]
        """,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "mine.toml"
