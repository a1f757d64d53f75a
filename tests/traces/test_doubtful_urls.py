"""URLs whose query or path hides which video is meant, and other inputs that would be misread in silence."""

import hashlib

import pytest

from tests.networks import virtual
from tests.traces.writers import Request, log

MB = 1_000_000


def token(number):
    return hashlib.sha256(str(number).encode()).hexdigest()


def viewers(urls_of, count=30):
    """Viewer n watches film n % 3."""
    return log(
        *(
            Request(100 * n + 4 * step, url, MB, client=f"192.0.2.{n}")
            for n in range(count)
            for step, url in enumerate(urls_of(n, f"film{'abc'[n % 3]}"))
        )
    )


def hls(folder, query=""):
    return [f"{folder}/master.m3u8{query}", *(f"{folder}/720p/seg{number}.ts{query}" for number in range(3))]


SEGMENT = r"/720p/seg(?P<segment>\d+)\.ts"
IN_FOLDER = {"url_pattern": r"/(?P<title>film.)" + SEGMENT}
FILE = {"url_pattern": r"(?P<title>film.\.mp4)"}
DOUBTS = {
    "title-in-query": (lambda n, film: hls("/hls", f"?v={film}"), {"url_pattern": SEGMENT + r"\?v=(?P<title>\w+)"}),
    "segment-in-query": (
        lambda n, film: [f"/{film}/master.m3u8", *(f"/{film}/segment.ts?n={number}" for number in range(3))],
        {"url_pattern": r"/(?P<title>\w+)/segment\.ts\?n=(?P<segment>\d+)"},
    ),
    "file-in-query": (lambda n, film: [f"/video.mp4?v={film}"], {"query_keys": ["v"]}),
    "jwt": (lambda n, film: hls(f"/eyJhbGciOiJIUzI1NiJ9.x{n}y.z/{film}"), IN_FOLDER),
    "short-token": (lambda n, film: hls(f"/s/{token(n)[:12]}/{film}"), IN_FOLDER),
    "token-and-expiry": (lambda n, film: [f"/dl/{token(n)[:16]},{1767571200 + n}/{film}.mp4"], FILE),
    "link-for-two": (lambda n, film: [f"/dl/{token(n % 15)}/{film}.mp4"], FILE),
    "some-with-tokens": (lambda n, film: [f"/{token(n) if n % 2 else 'free'}/{film}.mp4"], FILE),
}


@pytest.mark.parametrize(("urls_of", "mend"), DOUBTS.values(), ids=DOUBTS)
def test_it_is_pointed_out_and_the_advice_gives_three_films_without_a_warning(replay, urls_of, mend):
    text, (key,) = viewers(urls_of), mend
    assert f"workload.{key}" in replay(text).guessed
    mended = replay(text, segment_duration="4s", **mend)
    assert (mended.trace["videos"], len(mended.visits), mended.guessed, mended.audience.warnings) == (3, 30, {}, [])


@pytest.mark.parametrize(
    "urls_of",
    [
        lambda n, film: hls(f"/{film}", f"?who={n}&app=web&token={n % 2}"),
        lambda n, film: [f"/{film}.mp4?v={film}"],
        lambda n, film: hls(f"/{token(n % 12)}"),
    ],
    ids=["sessions", "one-version-each", "titles-with-long-ids"],
)
def test_sound_urls_raise_no_doubt(replay, urls_of):
    assert replay(viewers(urls_of, 60), segment_duration="4s").guessed == {}


def test_a_query_key_that_cannot_work_on_segments_is_pointed_out(replay):
    text = viewers(DOUBTS["title-in-query"][0])
    assert "workload.url_pattern" in replay(text, query_keys=["v"]).guessed
    assert "workload.url_pattern" not in replay(text, query_keys=[]).guessed


def test_a_range_in_the_query_is_a_range(replay):
    replayed = replay(viewers(lambda n, film: [f"/a.mp4?range={a}-{a + MB - 1}" for a in (0, 5 * MB)], 1))
    assert replayed.requests == [[(0, "a.mp4", 0, MB), (4, "a.mp4", 5 * MB, 6 * MB)]]


def test_a_link_to_a_log_in_its_folder_is_not_read_again(tmp_path):
    (tmp_path / "b.log").write_text(viewers(lambda n, film: [f"/{film}.mp4"]))
    (tmp_path / "current").symlink_to("b.log")
    assert virtual({"workload.trace": tmp_path})["trace"]["rows"] == 30


def test_a_column_of_lengths_beside_times_watched_is_pointed_out(replay):
    text = "time,video,size,watch_time_seconds,duration_seconds\n0,a,1200000000,60,600\n"
    assert "duration_seconds" in replay(text).guessed["workload.columns.watched"]
    mended = replay(text, {"catalog.bitrate": "16Mbit/s"})
    assert (mended.watched, mended.guessed) == ([120 * MB], {})
