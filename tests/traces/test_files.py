"""A log in place of a scenario: as a file, a folder or a pattern, in the API and in the commands."""

import bz2
import gzip
import json
import lzma
import shlex
import subprocess
import sys

import pytest
import zstandard
from typer.testing import CliRunner

import vodring_lab
from tests.traces.conftest import Replayed
from tests.traces.test_titles import watching
from tests.traces.writers import Request, log, write
from vodring.errors import InputError
from vodring_lab.cli import app, reading_bar
from vodring_loadgen.audience import open_audience

MB = 1_000_000


def opened(source):
    return Replayed(open_audience(vodring_lab.load_scenario(source)))


def check(*arguments):
    answer = CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)
    return answer.stdout


@pytest.fixture
def rotated(tmp_path):
    """One view, whose ranges are spread over five files."""
    folder = tmp_path / "logs [old]"
    folder.mkdir()
    packs = {".10.bz2": bz2.compress, ".3.xz": lzma.compress, ".2.gz": gzip.compress, ".1.zst": zstandard.compress}
    for number, (ending, pack) in enumerate((packs | {"": bytes}).items()):
        request = Request(number, "/a.mp4", MB, 206, start=number * MB)
        (folder / f"access.log{ending}").write_bytes(pack(log(request).encode()))
    return folder


def test_a_folder_or_pattern_is_one_log(rotated):
    for source in (rotated, rotated / "access.log*", rotated / "**" / "access*"):
        replayed = opened(source)
        assert (replayed.views, replayed.trace["files"]) == ([(0, "a.mp4", 5 * MB)], 5)
        assert not any("sorted" in note for note in replayed.trace["notes"])


def test_what_else_a_folder_holds_is_left_out_and_named(rotated):
    (rotated / "error.log").write_text("2024/03/01 20:00:00 [error] 7#7: *1 open() failed\n")
    (rotated / "README").write_text("time,video\n0,an example\n")
    (rotated / "notes.txt").write_text("The columns are\n\ntime,video\n\nand the rows are sorted, mostly.\n")
    (rotated / "access.log.0").write_text("")
    (rotated / "access.log.gz").write_bytes(gzip.compress((rotated / "access.log").read_bytes()))
    (rotated / "other.log").write_text("\n" + log(Request(9, "/a.mp4", status=404)))
    replayed = opened(rotated)
    assert replayed.views == [(0, "a.mp4", 5 * MB)]
    assert replayed.warned("packed copy").startswith("access.log.gz was left out")
    assert replayed.warned("an error log").startswith("error.log and 1 more were left out")
    assert replayed.warned("its status") == "other.log, line 2 (1 in all)"


def test_a_damaged_or_different_file_is_refused_by_name(rotated):
    (rotated / "views.csv").write_text("time,video\n0,a\n")
    with pytest.raises(InputError, match=r"views\.csv: it is another kind of trace.*pattern"):
        opened(rotated)
    assert len(opened(rotated / "access*").visits) == 1
    (rotated / "access.log.2.gz").write_bytes(gzip.compress(log(Request(0, "/a.mp4")).encode())[:-9])
    with pytest.raises(InputError, match=r"access\.log\.2\.gz: the compressed file is damaged"):
        opened(rotated)


def test_tables_in_several_files_may_order_their_columns_differently(tmp_path):
    (tmp_path / "1.csv").write_text("time,video\n0,a\n")
    (tmp_path / "2.csv").write_text("size,video,time\n5,a,9\n")
    assert opened(tmp_path).views == [(0, "a", 5), (9, "a", 5)]


@pytest.mark.parametrize(
    ("name", "text", "trace"),
    [
        ("mine", "# notes\n\n[network]\nproxies = 2\n", False),
        ("mine.txt", "seed = 3\n", False),
        ("mine.txt", "", False),
        ("views.txt", "sep=;\ntime;video\n0;a\n", True),
        ("today", write("envoy", [Request(0, "/a.mp4")]), True),
        ("today", write("iis", []), True),
        ("access.log", "", True),
    ],
)
def test_a_scenario_or_a_trace(tmp_path, name, text, trace):
    (tmp_path / name).write_text(text)
    assert bool(vodring_lab.load_scenario(tmp_path / name).workload.trace) == trace


def test_a_pattern_that_matches_nothing(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        vodring_lab.load_scenario(tmp_path / "*.log")


def test_check_shows_what_was_understood_and_how_to_get_sites(tmp_path):
    requests = [Request(0, "/a.mp4"), Request(60, "/a.mp4", 5, 206, "::1", 7, hit=True, edge="LAX1")]
    (file := tmp_path / "cdn.log").write_text(write("cloudfront", [*requests, Request(61, "/b.mp4", status=404)]))
    said = check(file)
    for words in (
        "cloudfront: a log of requests",
        "c-ip as client",
        "1 skipped, as its status is not 200 or 206",
        "2 views of 1 video over 60 s, from 2024-03-01 20:00:00 UTC",
        "a.mp4: 5 B of 1 MB, in 1 range within bytes 7 to 11",
        "50.0% of the requests",
    ):
        assert words in said
    followed = check(file, *shlex.split(said.partition("for a site each, add ")[2].partition("\n")[0]))
    assert ("proxy-2-1  a.mp4: 5 B" in followed, "shares a node" in followed) == (True, False)
    assert json.loads(check(file, "--json"))["trace"]["views"] == 2
    assert "workload.views is 1" in check(file, "--set", "workload.views=1")


def test_check_describes_sites_ladders_slices_and_viewers(tmp_path):
    (file := tmp_path / "s.toml").write_text(
        'catalog = { videos = 3, ladder = ["400kbit/s", "1.2Mbit/s"] }\n'
        'caching = { policy = "lru", slice = "1MB", admit_after = 2 }\n'
        'sites = [{ name = "paris", proxies = 4, proxy_cache = "2GB" }, { name = "oslo", policy = "rppcl" }]\n'
        'viewers = [{ name = "phone", share = "40%", rate = "2Mbit/s" }, { name = "tv" }]\n'
    )
    said = check(file)
    for words in (
        "3 titles",
        "2 renditions each, at 400 kbit/s, 1.2 Mbit/s, in segments of 4 s",
        "paris  4 proxies; each proxy caches 2 GB",
        "lru in slices of 1 MB, from request 2 on",
        "40% phone, on 2 Mbit/s",
        "60% tv",
    ):
        assert words in said


def test_reading_shows_its_progress(rotated, monkeypatch, capsys):
    monkeypatch.setattr(reading_bar, "_LINE_EVERY", 0)
    monkeypatch.setattr("vodring_loadgen.traces.progress._listeners", [reading_bar.reading_bar])
    opened(rotated)
    shares = [int(line.rpartition(" ")[2].rstrip("%")) for line in capsys.readouterr().err.splitlines()]
    assert (shares == sorted(shares), shares[0] < 50, shares[-1]) == (True, True, 100)


@pytest.fixture
def streamed(tmp_path):
    views = [watching("a folder each", "harbour", f"192.0.2.{number}", 30 * number) for number in range(4)]
    ranges = [Request(130 + n, "/stream?id=a", MB, 206, "::1", start) for n, start in enumerate((5 * MB, 0))]
    (tmp_path / "access.log").write_text(log(*(request for view in views for request in view), *ranges))
    return tmp_path / "access.log"


CACHE = {"caching.policy": "lru", "caching.slice": "1MB", "network.proxy_cache": "100%"}


def test_a_run_delivers_the_logged_bytes(streamed):
    result = vodring_lab.run(vodring_lab.load_scenario(streamed, CACHE))
    assert (result["views"], result["failed"], result["trace"]["videos"]) == (5, 0, 2)
    assert result["origin_offload"] == pytest.approx(1 - 10 / 34)


@pytest.mark.slow
def test_a_live_run_serves_the_logs_titles(streamed, tmp_path):
    settings = [f"--set={key}={value}" for key, value in (CACHE | {"live.speedup": 20, "live.shrink": 100}).items()]
    command = [sys.executable, "-m", "vodring_lab", "run", streamed, "--json", "--out", tmp_path / "out", *settings]
    result = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    assert (result["mode"], result["views"], result["failed"], result["corrupt"]) == ("live", 5, 0, 0)
    assert result["origin_offload"] == pytest.approx(1 - 10 / 34, abs=0.01)
