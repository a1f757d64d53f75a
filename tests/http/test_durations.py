import io
import random
import struct

import pytest

from vodring.live.content.durations import read_duration
from vodring.live.content.folder import DirectoryLibrary
from vodring.scenario import scenario_from


def box(kind, body):
    return struct.pack("!I4s", len(body) + 8, kind) + body


def duration_of(data):
    return read_duration(io.BytesIO(data), len(data))


@pytest.mark.slow
def test_a_file_gives_its_duration_or_else_the_bitrate_does(films):
    front, end = (films / "front.mp4").read_bytes(), (films / "end.mp4").read_bytes()
    assert front.index(b"moov") < front.index(b"mdat") and end.index(b"mdat") < end.rindex(b"moov")
    catalog = DirectoryLibrary(scenario_from({"catalog": {"directory": str(films), "bitrate": "8kbit/s"}})).scan()
    for name in ("front.mp4", "end.mp4", "clip.mov", "clip.webm", "clip.mkv"):
        assert catalog.get(name).duration == pytest.approx(12, abs=0.1), name
    for name in ("stream.ts", "fragments.mp4"):  # whose header counts only the first fragment
        assert catalog.get(name).duration == catalog.get(name).size / 1000


@pytest.mark.parametrize(
    ("movie", "seconds"),
    [
        (box(b"mvhd", struct.pack("!B19xIQ", 1, 90_000, 90_000 * 60_000)), 60_000),
        (box(b"mvhd", struct.pack("!12xII", 90_000, 90_000 * 40_000)), 40_000),
        (box(b"mvhd", struct.pack("!12xII", 90_000, 2**32 - 1)), None),
        (box(b"mvhd", struct.pack("!12xII", 0, 5)), None),
        (box(b"mvhd", struct.pack("!12xII", 10, 0)) + box(b"mvex", box(b"mehd", struct.pack("!4xI", 75))), 7.5),
    ],
    ids=["64 bits", "unsigned", "unknown", "no time scale", "fragments"],
)
def test_movie_headers_after_a_box_with_a_long_length(movie, seconds):
    assert duration_of(struct.pack("!I4sQ4x", 1, b"mdat", 20) + box(b"moov", movie)) == seconds


@pytest.mark.parametrize("name", ["front.mp4", "clip.webm"])
@pytest.mark.slow
def test_damage_raises_nothing(films, name):
    rng, head, found = random.Random(1), (films / name).read_bytes()[:400], set()
    for _ in range(3000):
        data = bytearray(head[: rng.randint(1, 400)])
        for _ in range(rng.randint(0, 6)):
            data[rng.randrange(len(data))] = rng.choice((0, 1, 255, rng.randrange(256)))
        found.add(duration_of(bytes(data)))
    assert {None, 12} <= found and all(0 < seconds <= 1e7 for seconds in found - {None})


def test_endless_boxes_are_not_followed():
    file = io.BytesIO(box(b"free", b"") * 100_000)
    assert read_duration(file, 800_000) is None and file.tell() < 5000
