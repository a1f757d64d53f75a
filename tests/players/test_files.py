"""The readers of link traces and movie files."""

import gzip
import json
import os

import pytest

from vodring.errors import InputError
from vodring.scenario.data_file import MAX_BYTES
from vodring.scenario.movie import read_movie
from vodring_loadgen.players.access.formats import read_trace

PERIOD = {"duration_ms": 1000, "bandwidth_kbps": 800, "latency_ms": 20}
MOVIE = {"segment_duration_ms": 2000, "bitrates_kbps": [100, 400], "segment_sizes_bits": [[2e5, 8e5], [160_001, 9e5]]}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        (path := tmp_path / "file").write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_both_formats_are_read_however_they_were_saved(saved, encoding):
    periods = [PERIOD | {"note": "é"}, PERIOD | {"duration_ms": 0}, PERIOD | {"bandwidth_kbps": 0}]
    sabre = read_trace(saved(("\r\n " + json.dumps(periods)).encode(encoding)), "trace")
    assert (sabre.duration, sabre.mean_rate, sabre.round_trip(0)) == (2, 50_000, 0.02)
    mahimahi = read_trace(saved("# a comment\r\n0\r\n2\r\n 2 \r\n\r\n10".encode(encoding)), "trace")
    assert [mahimahi.carried_by(ms / 1000) for ms in (1, 2, 9, 10, 12)] == pytest.approx([0, 3000, 3000, 6000, 9000])
    assert not mahimahi.has_latency


def test_the_single_line_1_is_12_megabits_and_a_changed_file_is_read_again(saved):
    assert read_trace(saved("1\n"), "trace").mean_rate == pytest.approx(1.5e6)
    assert read_trace(saved("1\n1\n"), "trace").mean_rate == pytest.approx(3e6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "empty"), ("[]", "no period"), ("[{", "not valid JSON at line 1"), ("[" * 100_000, "nested"),
        ([PERIOD | {"bandwidth_kbps": 0}], "mean rate is 0"), ([PERIOD, 3], "period 2 should be an object"),
        ([PERIOD | {"latency_ms": -1}], "latency_ms of period 1"), ([PERIOD | {"duration_ms": True}], "not true"),
        ([PERIOD | {"bandwidth_kbps": float("nan")}], "not nan"), ([PERIOD | {"duration_ms": 10**400}], "not inf"),
        ([{"duration_ms": 1, "bandwidth_mbps": 1, "latency_ms": 1}], 'misspelt as "bandwidth_mbps"'),
        ('[{"duration_ms": 1, "duration_ms": 2}]', "given twice"), (MOVIE, "catalog.movie"),
        ("5\n3\n", "line 2 goes back"), ("0\n0\n", "no length"), ("0.0 1.5\n", "line 1"), ("1\n-2\n", "line 2"),
        ("1700000000000\n", "more than a day"), (gzip.compress(b"1\n", mtime=0), "compressed"),
        (bytes(range(256)), "line 1"),
    ],
    ids=lambda value: str(value)[:20].encode("unicode_escape").decode(),
)  # fmt: skip
def test_a_bad_trace_is_refused_by_name(saved, content, cause):
    with pytest.raises(InputError, match=f"^trace: .*file: .*{cause}"):
        read_trace(saved(content), "trace")


def test_what_is_no_small_file_is_refused_unread(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "huge").touch()
    os.truncate(tmp_path / "huge", MAX_BYTES + 1)
    for name, cause in (("pipe", "ordinary"), ("huge", "32 MiB"), ("", "folder"), ("missing", "No such file")):
        with pytest.raises(InputError, match=cause):
            read_movie(tmp_path / name)


def test_a_movies_renditions_may_come_in_any_order(saved):
    expected = (2, [12_500, 50_000], [[25_000, 100_000], [20_001, 112_500]])
    assert read_movie(saved(MOVIE)) == expected
    turned = {"bitrates_kbps": [400, 100], "segment_sizes_bits": [row[::-1] for row in MOVIE["segment_sizes_bits"]]}
    assert read_movie(saved(MOVIE | turned)) == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"segment_duration_ms": 2}, "segment_duration_ms should be"), ({"bitrates_kbps": []}, "1 to 100"),
        ({"bitrates_kbps": [100, 100]}, "twice"), ({"bitrates_kbps": ["100", 400]}, 'not "100"'),
        ({"bitrates_kbps": [100_000, 400_000]}, "bit rates in kbit/s"), ({"segment_sizes_bits": []}, "empty list"),
        ({"segment_sizes_bits": [[25_000, 100_000]]}, "sizes are in bits"),
        ({"segment_sizes_bits": [[2e5, 8e5], [2e5]]}, "segment 2 .* 2 sizes"),
        ({"segment_sizes_bits": [[0, 8e5]]}, "segment 1"),
    ],
)  # fmt: skip
def test_a_bad_movie_is_refused_by_name(saved, change, cause):
    with pytest.raises(InputError, match=f"^catalog.movie: .*file: .*{cause}"):
        read_movie(saved(MOVIE | change))
