"""Which requests are videos, which are one video, and what a view fetches."""

import json

import pytest

from tests.networks import virtual
from tests.traces.writers import Request, combined, log, write

MB = 1_000_000


def viewers(*paths, sent=9 * MB):
    return log(*(Request(n, path, sent, client=f"192.0.2.{n}") for n, path in enumerate(paths)))


@pytest.mark.parametrize(
    ("paths", "ids"),
    [
        (
            ["/stream?id=a&token=1", "/stream?token=2&id=a", "/stream?id=b"],
            ["stream?id=a", "stream?id=a", "stream?id=b"],
        ),
        (["/watch.php?v=a", "/watch.php?v=b"], ["watch.php?v=a", "watch.php?v=b"]),
        (["/a.mp4?v=1", "/a.mp4?v=2", "/a.mp4#t=5"], ["a.mp4"] * 3),
        (["/hdntl=exp=1~hmac=ab/a.mp4", "/hdntl=exp=2~hmac=cd/a.mp4"], ["a.mp4"] * 2),
        (["http://one.example/a.mp4", "HTTP://ONE.example:80/a.mp4", "/a.mp4"], ["a.mp4"] * 3),
        (["http://one.example/a.mp4", "http://two.example/a.mp4"], ["one.example/a.mp4", "two.example/a.mp4"]),
        (["/videos/a.mp4", "/a.mp4"], ["videos/a.mp4", "a.mp4"]),
        (["/videos/1.mp4", "/videos/2.mp4", "/videos/01.mp4"], ["1.mp4", "2.mp4", "01.mp4"]),
    ],
)
def test_what_is_one_video_in_a_log_and_in_a_table(replay, paths, ids):
    assert replay(viewers(*paths)).ids == ids
    assert replay("time,url\n" + "".join(f"{n},{path}\n" for n, path in enumerate(paths))).ids == ids


def test_a_token_is_dropped_from_an_id_that_is_no_url(replay):
    assert replay("time,path\n0,a.mp4?token=1\n1,a.mp4?token=2\n2,Who? Me\n").ids == ["a.mp4", "a.mp4", "Who? Me"]


@pytest.mark.parametrize("port", ["", ":443"])
def test_a_virtual_host_before_the_client(replay, port):
    text = "".join(f"{host}.example{port} {combined(Request(0, '/a.mp4'))}\n" for host in ("one", "two"))
    assert replay(text).ids == ["one.example/a.mp4", "two.example/a.mp4"]


def test_the_protocol_is_no_part_of_an_id(replay):
    assert set(replay(viewers("/a.mp4", "/a.mp4").replace("HTTP/1.1", "http/2", 1)).ids) == {"a.mp4"}


def test_pages_pictures_and_apis_are_no_videos(replay):
    others = ("/api/v1/session", "/a.ttf", "/videos/thumbs/a.avif", "/about", "/login.php", "/")
    replayed = replay(viewers(*others, sent=9000) + viewers("/media/a.mp4", "/setup.zip", "/get/5e1f"))
    assert replayed.ids == ["media/a.mp4", "get/5e1f"]
    assert replayed.trace["skipped"] == {"it does not ask for a video": 7}
    assert "get/5e1f" in replayed.guessed["workload.url_pattern"]


def test_a_content_type_tells_where_the_url_does_not(replay):
    text = "time,url,status,bytes,content_type\n0,/a,200,5,video/mp4\n1,/b,200,9000000,text/html\n"
    assert replay(text).ids == ["a"]


def json_log(*rows):
    common = {"client_ip": "192.0.2.1", "url": "/a.mp4", "status": 206}
    return "".join(json.dumps(common | {"time": second} | row) + "\n" for second, row in enumerate(rows))


@pytest.mark.parametrize(
    ("row", "span", "size"),
    [
        ({"range": "bytes=10-", "bytes": 5, "content_length": 90}, (10, 15), 100),  # broken off
        ({"range": "bytes=-20", "bytes": 20, "object_size": 100}, (80, 100), 100),
        ({"content_range": "bytes 10-19/100", "bytes": 410}, (10, 20), 100),  # with headers
        ({"range": "bytes=90-999", "bytes": 10}, (90, 100), 100),
        ({"range": "bytes=10-19", "object_size": 100}, (10, 20), 100),
        ({"range_start": 0, "range_end": 99, "bytes": 7}, (0, 7), 100),
        ({"range": "bytes=10-19", "status": 200, "bytes": 40, "content_length": 100}, (0, 40), 100),
    ],
)
def test_ranges_and_sizes(replay, row, span, size):
    replayed = replay(json_log(row))
    assert (replayed.requests, replayed.sizes) == ([[(0, "a.mp4", *span)]], [size])


def test_a_partial_view_fetches_what_the_log_says_was_sent(replay):
    text = write("combined", [Request(0, "/a.mp4", 900), Request(1, "/a.mp4", 100, 206, "192.0.2.2")])
    assert replay(text).requests == [[], [(0, "a.mp4", 0, 100)]]
    with_a_player = replay(text, buffer="30s")
    assert (with_a_player.requests, with_a_player.watched) == ([[], []], [900, 100])


def test_whole_downloads_that_differ_by_their_headers_are_two_views(replay):
    assert len(replay(log(Request(0, "/a.mp4", 9_000_310), Request(1, "/a.mp4", 9_000_400))).visits) == 2


def test_cmcd_tells_apart_viewers_who_share_an_address(replay):
    requests = [Request(n, f"/t/seg{n // 2}.ts?CMCD=bl%3D{n}%2Csid%3D%22s{n % 2}%22") for n in range(4)]
    assert [len(view) for view in replay(log(*requests)).requests] == [2, 2]


def test_a_log_without_bytes_has_its_sizes_drawn(replay):
    replayed = replay("time,ip,url,status\n0,a,/a.mp4,206\n1,a,/a.mp4,206\n2,a,/b.mp4,404\n", {"catalog.size": "5MB"})
    assert (replayed.views, replayed.trace["drawn"]) == ([(0, "a.mp4", 5 * MB)], ["size", "proxy"])


def test_a_spreadsheets_counts_of_bytes(replay):
    text = "time;ip;url;status;bytes\n0;a;/a.mp4;200;1.000\n1;a;/b.mp4;200.0;2000.0\n2;a;/c.mp4;200 OK;3 kB\n"
    assert replay(text).sizes == [1000, 2000, 3000]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("date,hour,video\n2024-03-01,20:00:00,a\n2024-03-02,08:00:00,a\n", [0, 43200]),
        ("day,hour,minute,video\n20240301,20,5,a\n20240302,8,5,a\n", [0, 43200]),
        ("date,start_time,video\n2024-03-01,8:00 PM,a\n2024-03-02,8:00 AM,a\n", [0, 43200]),
        ("date,hour,video\n2024-03-01 20:30,20,a\n2024-03-01 21:00,21,a\n", [0, 1800]),
        ("time_local,request_time,uri\n01/Mar/2024:20:00:00,0.2,/a\n01/Mar/2024:21:00:00,0.3,/a\n", [0, 3600]),
        ("time,@timestamp,uri,status\n0.2,2024-03-01T20:00:00Z,/a,200\n0.1,2024-03-01T21:00:00Z,/a,200\n", [0, 3600]),
        ("Date,Hour of day,Video\n2024-03-01,20,a\n2024-03-02,8,a\n", [0, 43200]),
        ("date,length,hms,video\n2024-03-01,1:30:00,20:00:00,a\n2024-03-02,1:40:00,08:00:00,a\n", [0, 43200]),
        ("date,time,video\n2024-03-01,200000,a\n2024-03-02,080000,a\n", [0, 43200]),
        ("time,video,size\n1 a 120\n3 b 64\n", [0, 2]),
        ("request_time,video\n0,a\n7,a\n", [0, 7]),
    ],
)
def test_which_columns_are_the_clock(replay, text, times):
    assert replay(text).times == times


@pytest.mark.parametrize("name", ["watch_percentage", "percent_watched", "Viewed (%)", "progress_pct"])
def test_names_for_a_percentage_watched(replay, name):
    assert replay(f"item_id,{name},created_at,size\n1,10,2024-03-01,500\n").watched == [50]


def test_columns_of_a_table_that_only_sound_like_a_logs(replay):
    replayed = replay(
        "time,video,size,status,range,code,completed,user\n0,a,9,done,18-24,404,0,x\n1,a,9,done,25-34,310,1,x\n"
    )
    assert (replayed.views, replayed.trace["used"]) == ([(0, "a", 9), (1, "a", 9)], ["time", "video", "size"])


@pytest.mark.parametrize(
    ("good", "bad"), [("2.00E+02", "4.04E+02"), ("200 OK", "404 Not Found"), ("TCP_HIT/200", "TCP_MISS/404")]
)
def test_spellings_of_a_status(replay, good, bad):
    assert replay(f"time,url,result_code,bytes\n0,/a.mp4,{good},5\n1,/b.mp4,{bad},5\n").ids == ["a.mp4"]


def test_requests_without_a_client_are_not_one_viewer(replay):
    replayed = replay("time,ip,agent,url,status,bytes\n0,-,VLC,/a.mp4,206,5\n1,,VLC,/a.mp4,206,n/a\n")
    assert (len(replayed.visits), replayed.warned("bytes sent are empty")) == (2, "line 3 (1 in all)")
    assert "who asked" in replayed.guessed["workload.columns.client"]


def test_a_time_of_day_that_is_named_by_hand_gets_its_date(replay):
    text = "view_date,began,video\n2024-03-01,20:00:00,a\n2024-03-02,08:00:00,a\n"
    assert replay(text, columns={"time": "began"}).times == [0, 43200]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time (UTC);Client Address;Request;HTTP Status;Response Size", "{};::1;GET /a.mp4 HTTP/1.1;206;5"),
        ("played_at,client_ip,video,bytes_sent", "{},::1,a.mp4,5"),
        ("", 'x\tnginx.access\t{{"remote_addr": "::1", "time": {}, "path": "/a.mp4", "code": "206", "size": "5"}}'),
    ],
)
def test_other_exports_of_requests(replay, header, row):
    assert replay("\n".join([header, row.format(0), row.format(5)])).views == [(0, "a.mp4", 10)]


def test_a_sound_log_has_no_warning(replay):
    requests = [Request(5, "/a.mp4", 900), *(Request(0, "/a.mp4", 9, 206, "::1", start) for start in (0, 9))]
    replayed = replay(log(*requests), {"network.proxies": 1})
    assert (replayed.audience.warnings, replayed.trace["guessed"], replayed.trace["drawn"]) == ([], [], [])


def test_the_summary(replay):
    trace = replay(combined(Request(0, "/a.mp4")) + "\nnoise\n" + combined(Request(9, "/b.mp4")), views=1).trace
    assert json.loads(json.dumps(trace)) == trace
    counts = [trace[key] for key in ("format", "kind", "rows", "views", "played", "videos", "seconds")]
    assert counts == ["access-log", "requests", 3, 2, 1, 2, 9]
    assert ("remote_addr" in trace["used"], trace["ignored"]) == (True, ["http_referer"])


SITES = {"sites": [{"name": "lax", "proxies": 1}, {"name": "FRA", "proxies": 4}, {"name": "FRA6", "proxies": 1}]}


@pytest.mark.parametrize(
    ("edge", "site"),
    [("LAX1", 1), ("FRA56-P1", 2), ("cache-fra19120-FRA", 2), ("fra6", 3), ("FRA60", 2), ("proxy-3-1", 3)],
)
def test_edge_locations_are_sites(replay, edge, site):
    replayed = replay(write("cloudfront", [Request(0, "/a.mp4", edge=edge)]), SITES)
    assert (replayed.proxies[0].rpartition("-")[0], replayed.guessed) == (f"proxy-{site}", {})


def test_a_client_keeps_its_proxy_within_a_site(replay):
    requests = [Request(n, f"/{n}.mp4", client=f"192.0.2.{n % 200}", edge="FRA2") for n in range(400)]
    proxies = replay(write("cloudfront", requests), SITES).proxies
    assert proxies[:200] == proxies[200:] == replay(write("cloudfront", requests), SITES | {"seed": 9}).proxies[200:]
    assert all(70 <= proxies.count(f"proxy-2-{number}") <= 130 for number in range(1, 5))


@pytest.mark.parametrize(("buffer", "share"), [({}, 0.1), ({"workload.buffer": "100h"}, 1)])
def test_a_table_that_says_a_tenth_was_watched_fetches_a_tenth(tmp_path, buffer, share):
    (tmp_path / "views.csv").write_text("time,video,size,watched\n0,a,900000000,10%\n60,b,900000000,10%\n")
    result = virtual({"workload.trace": tmp_path / "views.csv", "caching.policy": "lru"} | buffer)
    assert result["viewer_bytes"] == result["origin_bytes"] == 2 * 900_000_000 * share
