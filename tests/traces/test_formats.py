"""The same viewers give the same result, in every format and behind any prefix."""

import csv
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.traces.writers import (
    FORMATS,
    HEADERS,
    LINES,
    OBJECTS,
    PREFIXES,
    WITH_HITS,
    WITH_RANGES,
    Request,
    as_rows,
    combined,
    write,
)

MB = 1_000_000
REQUESTS = [
    Request(0, "/harbour.mp4?token=a", 9 * MB),
    Request(1, "/harbour.mp4?token=b", MB, 206, "192.0.2.2", 0, hit=True),
    Request(2, "/logo.png", 900),
    Request(3, "/missing.mp4", 150, 404),
    Request(4, "/harbour.mp4", 0, method="HEAD"),
    Request(6, "/harbour.mp4?token=c", 2 * MB, 206, "192.0.2.2", 5 * MB, hit=True),
    Request(7, "/hls/glacier/master.m3u8", 300, client="2001:db8::7"),
    Request(8, "/hls/glacier/720p/seg0.ts", 2 * MB, client="2001:db8::7"),
    Request(14, "/hls/glacier/360p/seg1.ts", MB, client="2001:db8::7", hit=True),
]
VIEWS = [(0, "harbour.mp4", 9 * MB), (1, "harbour.mp4", 3 * MB), (8, "hls/glacier/master.m3u8", 3 * MB)]


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_behind_every_prefix(replay, name):
    for prefix in PREFIXES:
        replayed = replay(write(name, REQUESTS, prefix))
        assert replayed.views == VIEWS, prefix
        assert replayed.audience.catalog.total_bytes == 12 * MB, prefix
        assert (replayed.trace["rows"], sum(replayed.trace["skipped"].values())) == (9, 4), prefix


@pytest.mark.parametrize("name", WITH_RANGES)
def test_ranges_are_replayed_as_logged(replay, name):
    assert replay(write(name, REQUESTS)).requests[1] == [(0, "harbour.mp4", 0, MB), (5, "harbour.mp4", 5 * MB, 7 * MB)]


@pytest.mark.parametrize("name", WITH_HITS)
def test_a_logs_own_hit_ratios(replay, name):
    trace = replay(write(name, REQUESTS)).trace
    assert (trace["hit_ratio"], trace["byte_hit_ratio"], trace["view_hit_ratio"]) == (3 / 5, 4 / 15, 1 / 3)


@pytest.mark.parametrize(
    ("cell", "ratio"),
    [
        *[(cell, 1) for cell in ("RefreshHit", "MISS, HIT", "TCP_MEM_HIT", "stream_hit", "UPDATING", "edge; hit")],
        *[(cell, 0) for cell in ("HIT, MISS", "HITPASS", "OriginShieldHit", "TCP_REFRESH_MODIFIED", "dynamic")],
        ("-", None),
    ],
)
def test_words_for_a_hit(replay, cell, ratio):
    assert replay(f'time,url,status,bytes,x_cache\n0,/a.mp4,200,5,"{cell}"\n').trace.get("hit_ratio") == ratio


VIEWERS = st.lists(
    st.tuples(st.integers(0, 5000), st.sampled_from(["a.mp4", "caf%C3%A9.webm", "films/7.mp4"]), st.integers(1, 4)),
    min_size=1,
    max_size=6,
    unique_by=lambda viewer: viewer[0],
)
# Any words at all, such as a collector that we have never heard of might write.
OWN_PREFIX = st.from_regex(r"([a-z\[\]<>()=@:|]{1,9}N? ){1,4}", fullmatch=True)


@pytest.mark.slow
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(VIEWERS, st.sampled_from(FORMATS), st.sampled_from(list(PREFIXES)), OWN_PREFIX)
def test_the_same_viewers_give_the_same_views(replay, viewers, name, prefix, own_prefix):
    requests = [
        Request(second + 3 * part, f"/{video}?t={part}", MB, 206, f"192.0.2.{number}", part * MB)
        for number, (second, video, parts) in enumerate(viewers)
        for part in range(parts)
    ]
    text = write(name, sorted(requests), prefix)
    if prefix == "none" and name in LINES:
        text = "".join(own_prefix.replace("N", str(n)) + line for n, line in enumerate(text.splitlines(True)))
    first = min(viewers)[0]
    wanted = [(second - first, video.replace("%C3%A9", "é"), parts * MB) for second, video, parts in sorted(viewers)]
    assert replay(text).views == wanted


@pytest.mark.parametrize("name", ["cloudfront", "cloudflare", "caddy"])
def test_parquet(replay, name):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    rows = [OBJECTS[name](r) for r in REQUESTS] if name == "caddy" else as_rows(name, REQUESTS)
    table, file = pyarrow.Table.from_pylist(rows), io.BytesIO()
    if name == "cloudflare":
        place = table.column_names.index("EdgeStartTimestamp")
        stamps = table.column(place).cast(pyarrow.timestamp("ns", "Asia/Tokyo"))
        table = table.set_column(place, "EdgeStartTimestamp", stamps)
    parquet.write_table(table, file)
    replayed = replay(file.getvalue())
    assert (replayed.views, replayed.trace["start"]) == (VIEWS, "2024-03-01T20:00:00+00:00")


def test_a_log_stores_export_with_the_line_in_one_column(replay):
    text = io.StringIO()
    csv.writer(text).writerows([("timestamp", "message"), *((n, combined(r)) for n, r in enumerate(REQUESTS))])
    assert replay(text.getvalue()).views == VIEWS


def test_w3c_fields_may_change_within_a_file(replay):
    assert replay(write("iis", REQUESTS[:3]) + write("cloudfront", REQUESTS[3:6])).times == [0, 1, 6]
    assert replay(write("cloudfront", REQUESTS[:3]) + "\n".join(HEADERS["iis"]) + "\ncut short\n").warned(
        "fewer fields"
    )


def test_a_json_field_that_first_comes_late_is_used(replay):
    early = [Request(second, "/a.mp4", 9, client=f"10.1.{second // 250}.{second % 250}") for second in range(2100)]
    replayed = replay(write("akamai", [*early, Request(3000, "/a.mp4", 2, 206, start=5)]))
    assert replayed.requests[-1] == [(0, "a.mp4", 5, 7)]


def test_a_shields_rows_are_not_viewers(replay):
    text = write("fastly", REQUESTS[:1])
    assert len(replay(text + text.replace("true", "false")).views) == 1


@pytest.mark.parametrize(
    "text", ["1 1 120\n2 2 64\n3 1 120\n", "1,1,120\n2,2,64\n3,1,120", "1\t1\t120\n2\t2\t64\n3\t1\t120"]
)
def test_three_columns_without_a_header_are_time_id_and_size(replay, text):
    replayed = replay(text)
    assert replayed.views == [(0, "1", 120), (1, "2", 64), (2, "1", 120)]
    assert "time, id and size" in replayed.guessed["workload.columns"]


def test_json_may_be_a_table_of_views(replay):
    replayed = replay('{"ts": 5, "video_id": 7, "size": 100, "watched": "40%", "status": "finished"}\n')
    assert (replayed.trace["kind"], replayed.views) == ("views", [(0, "7", 40)])


@pytest.mark.parametrize(
    ("layout", "line"),
    [
        (
            "$msec|$remote_addr|$status|$request_uri|$body_bytes_sent",
            "1709323{0.second:03}.000|{0.client}|{0.status}|{0.path}|{0.sent}",
        ),
        (
            "log_format cdn '$time_iso8601 $upstream_addr $remote_addr '\n"
            "  '$scheme://$host$uri$is_args$args $status $bytes_sent';",
            "{0.iso} 10.0.0.1:80, 10.0.0.2:80 {0.client} https://cdn.example{0.path} {0.status} {0.sent}",
        ),
        (
            r"[$time_local]\t$request\t$status\t$bytes_sent\t$remote_addr",
            "[{0.local}]\t{0.line}\t{0.status}\t{0.sent}\t{0.client}",
        ),
    ],
)
def test_a_users_own_log_format(replay, layout, line):
    for prefix in ("none", "syslog", "docker's file"):
        lines = [PREFIXES[prefix](line.format(r), n) for n, r in enumerate(REQUESTS) if r.method == "GET"]
        assert replay("\n".join(lines), log_format=layout).views == VIEWS


def test_traefik_gives_the_size_among_the_response_headers_that_it_keeps(replay):
    fields = OBJECTS["traefik"](Request(0, "/a.mp4", 1000))
    fields |= {"DownstreamStatus": 206, "downstream_Content-Range": "bytes 2000-2999/9000"}
    replayed = replay(json.dumps(fields) + "\n")
    assert (replayed.sizes, replayed.requests) == ([9000], [[(0, "a.mp4", 2000, 3000)]])
