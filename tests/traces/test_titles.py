"""HLS and DASH requests become views of titles."""

import pytest

from tests.traces.writers import Request, log
from vodring.live.content.urls import File, FileSegments
from vodring.model.catalog import Catalog, Title, Video

MB = 1_000_000
# For the title T: its manifests; a segment N of a low rendition, and of a high one.
LAYOUTS = {
    "a folder each": ("/hls/T/master.m3u8 /hls/T/360p/index.m3u8", "/hls/T/360p/segN.ts", "/hls/T/720p/segN.ts"),
    "numbered folders": ("/vod/T/index.m3u8 /vod/T/0/index.m3u8 /vod/T/1/index.m3u8", "/vod/T/0/N.ts", "/vod/T/1/N.ts"),
    "odd folders": ("/T/master.m3u8 /T/small/list.m3u8", "/T/small/a00N.ts", "/T/big/a00N.ts"),
    "one folder for all": ("/v/T.m3u8 /v/T_360p.m3u8", "/v/T_360p_0000N.ts", "/v/T_720p_0000N.ts"),
    "beside its folder": ("/v/T.m3u8", "/v/T/400k/N.ts", "/v/T/900k/N.ts"),
    "ffmpeg's DASH": ("/T/out.mpd /T/init-stream0.m4s", "/T/chunk-stream0-0000N.m4s", "/T/chunk-stream1-0000N.m4s"),
    "DASH by time": ("/T/manifest.mpd", "/T/video/1/N360000.mp4", "/T/video/2/N360000.mp4"),
    "nginx-vod": ("/hls/T.mp4/master.m3u8", "/hls/T.mp4/seg-N-f1-v1-a1.ts", "/hls/T.mp4/seg-N-f2-v1-a1.ts"),
    "akamai": ("/i/T/master.m3u8", "/i/T/segmentN_0_av.ts", "/i/T/segmentN_1_av.ts"),
    "wowza": ("/vod/T/playlist.m3u8", "/vod/T/media_w12345N_b400000_N.ts", "/vod/T/media_w54321N_b900000_N.ts"),
    "unified": ("/T.ism/.mpd", "/T.ism/dash/T-video=400000-N000.dash", "/T.ism/dash/T-video=900000-N000.dash"),
    "smooth": (
        "/T.ism/Manifest",
        "/T.ism/QualityLevels(400)/Fragments(video=N0)",
        "/T.ism/QualityLevels(900)/Fragments(video=N0)",
    ),
    "no manifest": ("", "/hls/T/360p/segN.ts", "/hls/T/1280x720/segN.ts"),
    "no manifest, one folder": ("", "/hls/T_360p_N.ts", "/hls/T_720p_N.ts"),
}


def watching(layout, title, client, second=0):
    manifests, low, high = (path.replace("T", title) for path in LAYOUTS[layout])
    segments = [(low, 1, MB), (low, 2, MB), (high, 3, 3 * MB), (high, 4, 3 * MB)]
    return [Request(second, path, 300, client=client) for path in manifests.split()] + [
        Request(second + 6 * number, path.replace("N", str(number)), size, client=client)
        for path, number, size in segments
    ]


@pytest.mark.parametrize("names", [("harbour", "glacier"), ("1", "2"), ("video1", "video2")])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(replay, layout, names):
    views = [(names[0], "192.0.2.1", 0), (names[1], "192.0.2.1", 100), (names[0], "192.0.2.2", 200)]
    replayed = replay(log(*(request for view in views for request in watching(layout, *view))))
    first, second, third = (visit.title for visit in replayed.visits)
    assert first is third is not second
    assert [[video.size for video in title.renditions] for title in (first, second)] == [[2 * MB, 6 * MB]] * 2
    low, high = (video.id for video in first.renditions)
    wanted = [(0, low, 0, MB), (6, low, MB, 2 * MB), (12, high, 0, 3 * MB), (18, high, 3 * MB, 6 * MB)]
    assert replayed.requests[0] == replayed.requests[2] == wanted
    assert (first.duration, first.byte_rates) == (12, (MB / 6, MB / 2))
    assert ("workload.url_pattern" in replayed.guessed) == layout.startswith("no manifest")


def test_a_title_is_named_by_its_top_manifest(replay):
    replayed = replay(log(*watching("a folder each", "harbour", "::1")))
    assert [video.id for video in replayed.audience.catalog] == ["hls/harbour/720p/seg*.ts", "hls/harbour/360p/seg*.ts"]
    assert replayed.views == [(0, "hls/harbour/master.m3u8", 8 * MB)]


def test_segments_are_in_the_order_of_their_numbers_and_as_large_as_their_largest_response(replay):
    sent = [("10", 5), ("9", 3), ("100", 7), ("9", 2)]
    replayed = replay(log(*(Request(n, f"/t/{name}.ts", size) for n, (name, size) in enumerate(sent))))
    assert list(replayed.visits[0].video.segments.offsets) == [0, 3, 8, 15]
    assert [request[2:] for request in replayed.requests[0]] == [(3, 8), (0, 3), (8, 15), (0, 2)]


def test_sound_is_a_track_of_its_own(replay):
    paths = ("/t/manifest.mpd", "/t/audio/en/seg-1.m4s", "/t/video/720p/seg-1.m4s", "/t/subs/en.vtt", "/t/enc.key")
    (visit,) = replay(log(*(Request(0, path) for path in paths))).visits
    assert [video.id for video in visit.title.audio] == ["t/audio/en/seg-*.m4s"]
    assert (len(visit.title.renditions), len(visit.requests)) == (1, 2)


def test_sound_without_a_telling_name_is_known_by_being_fetched_beside_the_picture(replay):
    def watched(*tracks):
        requests = [
            Request(4 * n, f"/t/chunk-stream{t}-{n}.m4s", (1 + 20 * t) * 50_000)
            for n, some in enumerate(tracks)
            for t in some
        ]
        return replay(log(Request(0, "/t/out.mpd"), *requests)).visits[0].title

    assert [video.id for video in watched((0, 1), (0, 1), (0, 2), (0, 2)).audio] == ["t/chunk-stream0-*.m4s"]
    assert watched((0,), (1,), (0,), (1,), (0, 1), (0,)).audio == ()


@pytest.mark.parametrize("layout", ["a folder each", "DASH by time"])
def test_segments_may_be_asked_for_as_ranges_that_are_not_logged(replay, layout):
    requests = watching(layout, "harbour", "::1")
    assert replay(log(*(r._replace(status=206) for r in requests))).requests == replay(log(*requests)).requests


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("names", [("low.mp4", "high.mp4"), ("video_360.mp4", "video_720.mp4"), ("s0.ts", "s1.ts")])
def test_a_rendition_may_be_one_file(replay, names, ranges):
    parts = [(names[0], 0, 10), (names[0], 10, 12), (names[1], 0, 50), (names[1], 50, 40)]
    requests = [
        Request(4 * n, f"/t/{name}", size, 206, start=at if ranges else None)
        for n, (name, at, size) in enumerate(parts)
    ]
    (visit,) = replay(log(Request(0, "/t/master.m3u8"), *requests)).visits
    assert [list(video.segments.offsets) for video in visit.title.renditions] == [[0, 10, 22], [0, 50, 90]]


def test_numbered_films_are_no_segments(replay):
    files = [Request(n, f"/videos/{n}.mp4") for n in range(4)] + [Request(9, f"/tv/{n}.ts", 900 * MB) for n in (1, 2)]
    replayed = replay(log(*files, Request(20, "/videos/index.m3u8", client="::1")))
    assert (len(replayed.visits), replayed.audience.catalog.has_renditions) == (6, False)


def test_a_first_burst_does_not_shorten_the_segments(replay):
    seconds = [0, 0, 0, 1, 1, *range(7, 60, 6)]
    replayed = replay(log(*(Request(second, f"/t/{n}.ts") for n, second in enumerate(seconds))))
    assert replayed.visits[0].video.segments.duration(0) == 6


def test_a_real_catalogue_says_what_each_segment_is(replay):
    files = [File(f"t/{name}.ts", 10, "1", 0) for name in "abc"]
    cut = FileSegments([0, 10, 20, 30], [0, 2, 4, 6], files, [0, 0, 0], [])
    video = Video("t/index.m3u8#0", 30, 6, title="t/index.m3u8", segments=cut)
    catalog = Catalog(titles=[Title("t/index.m3u8", 6, (video,), (5,))])
    replayed = replay(log(Request(0, "/vod/t/c.ts", 410), Request(2, "/vod/t/a.ts", 4)), catalog=catalog)
    assert replayed.requests == [[(0, video.id, 20, 30), (2, video.id, 0, 4)]]
    assert (replayed.visits[0].title, replayed.guessed) == (catalog.title("t/index.m3u8"), {})
