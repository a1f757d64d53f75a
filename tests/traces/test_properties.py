import csv
import gzip
import io
import math
import re
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vodring.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(max_examples=120, deadline=None, derandomize=True, database=None)

CELLS = st.one_of(
    st.integers(-5, 10**21).map(str),
    st.floats().map(str),
    st.text("0123456789.,:/-+ e%smhTZ", max_size=12),
    st.sampled_from(["", "1.234", "1,5", "01/02/2024", "13/01/2024 10:00", "1 Mar 9999", "1e400", "²", "１２", "5 GB"]),
    st.text(st.characters(codec="utf-8", exclude_characters='";\r\n'), max_size=6),
)
SAMPLES = [
    b"time,video,size,proxy,watched\n2024-01-31 10:00,a,10,1,50%\n2024-02-01 10:00,b,20,x,90s\n",
    b'::1 - - [01/Mar/2024:10:00:00 +0000] "GET /videos/a HTTP/1.1" 206 77 "-" "VLC"\n' * 2,
    gzip.compress(b"time,video\n1,a\n", mtime=0),
    "time\tvideo\n1\ta\n".encode("utf-16"),
    bytes([1, 0, 0, 0] * 4 + [255] * 8) * 2,
]


def replayed_or_refused(replay, content):
    try:
        replayed = replay(content)
    except InputError as error:
        assert "trace: " in str(error)
        return None
    assert replayed.times[0] == 0
    assert replayed.times == sorted(replayed.times)
    assert math.isfinite(replayed.times[-1])
    assert all(0 < watched <= size for watched, size in zip(replayed.watched, replayed.sizes, strict=True))
    return replayed


@pytest.mark.slow
@seeded
@given(st.sampled_from(SAMPLES), st.integers(0, 160), st.integers(0, 40), st.binary(max_size=12))
def test_damaged_files_are_replayed_or_refused(replay, sample, at, cut, junk):
    replayed_or_refused(replay, sample[:at] + junk + sample[at + cut :])


@pytest.mark.slow
@seeded
@given(st.lists(st.lists(CELLS, min_size=1, max_size=6), max_size=3))
def test_no_row_is_dropped_in_silence(replay, odd_rows):
    rows = [[str(time), "a", "10", "1", "1"] for time in range(4)] + odd_rows
    replayed = replayed_or_refused(replay, "time;video;size;proxy;watched\n" + "\n".join(map(";".join, rows)))
    if replayed:
        skipped = re.findall(r"\((\d+) in all\): skipped", "\n".join(replayed.audience.warnings))
        filled = [row for row in rows if "".join(row).strip(" \t\xa0\x1a\0")]
        assert len(replayed.visits) + sum(map(int, skipped)) == len(filled)


@pytest.mark.slow
@seeded
@given(
    st.lists(st.tuples(st.integers(0, 10**8), st.from_regex(r'x[a-zé日 ,;"|]{0,6}x', fullmatch=True)), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"]),
)
def test_what_a_csv_writer_wrote_comes_back(replay, views, separator, encoding, spelling):
    text = io.StringIO()
    rows = [((datetime(2020, 1, 1) + timedelta(seconds=time)).strftime(spelling), video) for time, video in views]
    csv.writer(text, delimiter=separator).writerows([("time", "video"), *rows])
    replayed = replay(text.getvalue().encode(encoding), date_order="day-first")
    views = sorted(views, key=lambda view: view[0])
    assert list(zip(replayed.times, replayed.ids, strict=True)) == [
        (time - views[0][0], video) for time, video in views
    ]
