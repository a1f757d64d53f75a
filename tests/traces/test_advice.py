"""Each refusal and each guess gives advice. Following it gives the right views."""

import io
import json
import re
import sys

import pytest

from tests.traces.writers import Request, log, write
from vodring.errors import InputError

TWO = [(0, "a", 5), (7, "b", 9)]
OWN = "2024-03-01T20:00:00Z 192.0.2.1 200 5 /a\n2024-03-01T20:00:07Z 192.0.2.1 200 9 /b\n"
OWN_FORMAT = "$time_iso8601 $remote_addr $status $body_bytes_sent $request_uri"
ROWS = [{"when": 0, "what": "a", "size": 5}, {"when": 7, "what": "b", "size": 9}]
NAMED = {"columns": {"time": "when", "video": "what"}}
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)

# The file and its settings; the advice; then the file and the settings that follow it.
REFUSALS = [
    (
        "0 a x 5\n7 b y 9\n",
        {},
        "add a header above it with the same separator",
        "time video x size\n0 a x 5\n7 b y 9\n",
        {},
    ),
    ("0 a x 5\n7 b y 9\n", {}, "number the columns", None, {"columns": {"time": 1, "video": 2, "size": 4}}),
    ("0;a;x;5\n7;b;y;9\n", {}, "number the columns", None, {"columns": {"time": 1, "video": 2, "size": 4}}),
    (OWN, {}, "number the columns", None, {"columns": {"time": 1, "client": 2, "status": 3, "bytes": 4, "video": 5}}),
    (OWN, {}, "set workload.log_format", None, {"log_format": OWN_FORMAT}),
    (
        OWN,
        {"log_format": "$status [$time_local]"},
        "copy the format that the server has",
        None,
        {"log_format": OWN_FORMAT},
    ),
    (OWN, {"log_format": "%h %t"}, "write it in nginx's notation", None, {"log_format": OWN_FORMAT}),
    (OWN, {"log_format": OWN_FORMAT + "$args"}, "write them as one", None, {"log_format": OWN_FORMAT}),
    (OWN, {"trace_format": "json"}, "remove workload.trace_format", None, {"log_format": OWN_FORMAT}),
    (
        "at=0 path=/a size=5\nat=7 path=/b size=9\n",
        {},
        "set workload.log_format",
        None,
        {"log_format": "at=$time path=$uri size=$bytes_sent"},
    ),
    (
        "2024-03-01 23:59:58 a 5\n2024-03-02 00:00:05 b 9\n",
        {},
        "number the columns",
        None,
        {"columns": {"time": 2, "video": 3, "size": 4}},
    ),
    ("day,video,size\n0,a,5\n7,b,9\n", {}, "name it in workload.columns", None, {"columns": {"time": "day"}}),
    (LINES, {}, "name it in workload.columns", None, NAMED),
    (json.dumps(ROWS, indent=1), NAMED, "one JSON object a line", LINES, NAMED),
    (json.dumps(ROWS * 2000), NAMED, "one JSON object a line", LINES, NAMED),
    ("time,video,video,size\n0,a,x,5\n7,b,y,9\n", {}, "columns.video to its number", None, {"columns": {"video": 2}}),
    (
        "seen,request_time,uri,size\n0,0.9,/a,5\n7,0.1,/b,9\n",
        {},
        "name its column in workload.columns.time",
        None,
        {"columns": {"time": "seen"}},
    ),
    (
        log(Request(0, "/a.json", 5), Request(7, "/b.json", 9)),
        {},
        "workload.url_pattern says which URLs are videos",
        None,
        {"url_pattern": r"/(?P<title>\w+)\.json"},
    ),
    (
        "2024/03/01 20:00:00 [error] 7#7: *1 open() failed\n",
        {},
        "give the web server's access log",
        log(Request(0, "/a", 5), Request(7, "/b", 9)),
        {},
    ),
]


@pytest.mark.parametrize(
    ("text", "keys", "advice", "mended", "mended_keys"), REFUSALS, ids=[row[2] for row in REFUSALS]
)
def test_refusals(replay, text, keys, advice, mended, mended_keys):
    with pytest.raises(InputError, match=re.escape(advice)):
        replay(text, **keys)
    assert replay(mended or text, **mended_keys).views == TWO


def downloads(*paths):
    return log(*(Request(n, path, 5, client=f"192.0.2.{n}") for n, path in enumerate(paths)))


SEGMENTS = log(Request(0, "/t/master.m3u8"), Request(0, "/t/1.ts"), Request(6, "/t/2.ts"))
RANGES = "time,url,status,bytes,who,part\n0,/a.mp4,206,5,x,bytes=9-13\n1,/a.mp4,206,5,x,bytes=0-4\n"
TOKENS = downloads(*(f"/{number:024}/a.mp4" for number in range(12)))
# The file; the setting that the guess names; what is set; and what must then hold.
GUESSES = [
    (
        downloads("/play?film=a", "/play?film=b"),
        "query_keys",
        ["film"],
        lambda r: r.ids == ["play?film=a", "play?film=b"],
    ),
    (downloads("/a.mp4?id=1", "/a.mp4?id=2"), "query_keys", "id", lambda r: r.ids == ["a.mp4?id=1", "a.mp4?id=2"]),
    (downloads("/a.mp4?id=1", "/a.mp4?id=2"), "query_keys", [], lambda r: r.ids == ["a.mp4"] * 2),
    (downloads("//one/a.mp4", "//two/a.mp4"), "hosts", "same", lambda r: r.ids == ["a.mp4"] * 2),
    (downloads("//one/a.mp4", "//two/a.mp4"), "hosts", "separate", lambda r: len(set(r.ids)) == 2),
    (TOKENS, "url_pattern", r"/\d+/(?P<title>.*)", lambda r: r.ids == ["a.mp4"] * 12),
    (
        log(Request(0, "/t/x/1.ts"), Request(6, "/t/y/2.ts")),
        "url_pattern",
        r"/(?P<title>\w+)/(?P<rendition>\w+)/(?P<segment>\d+)",
        lambda r: [len(visit.title.renditions) for visit in r.visits] == [2],
    ),
    (
        "time,ip,url,bytes,how\n0,x,/a.mp4,5,200\n1,x,/b.mp4,5,404\n",
        "columns.status",
        "how",
        lambda r: r.ids == ["a.mp4"],
    ),
    ("id,time,show\n1,0,a\n2,1,a\n", "columns.video", "show", lambda r: r.ids == ["a", "a"]),
    (
        '::1 - - [01/Mar/2024:20:00:00 +0000] "GET /a.mp4 HTTP/1.1" 200 310 9000000\n',
        "log_format",
        '$remote_addr - - [$time_local] "$request" $status $request_length $bytes_sent',
        lambda r: r.sizes == [9_000_000],
    ),
    (SEGMENTS, "segment_duration", "4s", lambda r: r.visits[0].title.duration == 8),
    (RANGES, "columns.client", "who", lambda r: len(r.visits) == 1),
    (RANGES, "columns.range", "part", lambda r: r.requests[0] == [(0, "a.mp4", 9, 14)]),
    (
        "time,video,size,share_watched_avg\n0,a,10,0.5\n",
        "columns.watched",
        "share_watched_avg",
        lambda r: r.watched == [5],
    ),
    ("time,video,bytes\n0,a,10\n", "columns.size", "bytes", lambda r: r.sizes == [10]),
    ("time,video,bytes\n0,a,10\n", "columns.size", "", lambda r: r.sizes != [10]),
    ("5 0 1\n9 7 2\n", "columns", {"time": 2, "video": 3, "size": 1}, lambda r: r.views == [(0, "1", 5), (7, "2", 9)]),
]


@pytest.mark.parametrize(("text", "key", "value", "holds"), GUESSES, ids=[row[1] for row in GUESSES])
def test_guesses(replay, text, key, value, holds):
    assert f"workload.{key}" in replay(text).guessed[f"workload.{key}"]
    followed = replay(text, {f"workload.{key}": value})
    assert holds(followed)
    assert f"workload.{key}" not in followed.guessed


def test_an_edge_that_is_no_site(replay):
    text = write("cloudfront", [Request(0, "/a.mp4", edge="FRA2"), Request(1, "/b.mp4", edge="NRT1")])
    assert '"nrt1"' in replay(text, {"sites": [{"name": "fra"}]}).guessed["workload.columns.proxy"]
    followed = replay(text, {"sites": [{"name": "nrt"}, {"name": "fra"}], "network.proxies": 1})
    assert (followed.proxies, followed.guessed) == (["proxy-2-1", "proxy-1-1"], {})


def test_the_kind_of_rows_can_be_given(replay):
    text = "time,ip,url,status\n0,x,/a.mp4,200\n1,x,/a.mp4,200\n"
    assert [len(replay(text, trace_kind=kind).visits) for kind in ("requests", "views")] == [1, 2]


def test_parquet_without_its_library(replay, monkeypatch):
    pyarrow, file = pytest.importorskip("pyarrow"), io.BytesIO()
    pytest.importorskip("pyarrow.parquet").write_table(pyarrow.Table.from_pylist(ROWS), file)
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "pyarrow", None)
        with pytest.raises(InputError, match="pip install pyarrow"):
            replay(file.getvalue(), **NAMED)
    assert replay(file.getvalue(), **NAMED).views == TWO
    with pytest.raises(InputError, match="damaged or cut short"):
        replay(file.getvalue()[:-20], **NAMED)
