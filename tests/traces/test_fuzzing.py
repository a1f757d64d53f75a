"""Damaged logs and frames are read or refused, and never give a traceback or a hang.

The slow tests go on for a fixed time. VODRING_FUZZ_SECONDS lengthens it, and VODRING_FUZZ_SEED starts elsewhere.
"""

import asyncio
import contextlib
import itertools
import json
import os
import random
import re
import time

import pytest

from tests.traces.test_formats import REQUESTS
from tests.traces.test_titles import LAYOUTS, watching
from tests.traces.writers import FORMATS, PREFIXES, Request, log, write
from vodring.errors import InputError
from vodring.live.peers import frames
from vodring.model.piece import Piece, on_wire
from vodring.nodes.transport import BusyError, SourceError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SECONDS, FIRST_SEED = float(os.environ.get("VODRING_FUZZ_SECONDS", 10)), int(os.environ.get("VODRING_FUZZ_SEED", 1000))
ODD = [
    *(b"", b"-", b"0", b"-1", b"206", b"9" * 18, b"9" * 400, b"1e999", b"nan", b"null", b"true", b"[]", b"{}", b"[[[["),
    *(b'"', b"\\", b"\\x", b"\\ud800", b"%00", b"%ff", b"\0", b"\xff", b"\r", b"\n", b"\t", b" ", b",", b"/", b"?"),
    *(b"#Fields:", b"bytes=-5", b"bytes=5-1", b"bytes=0-", b"bytes 0-9/0", b".m3u8", b".ts", b"?id=", "²٣".encode()),
]  # fmt: skip
SETTINGS = [
    *[{}] * 8,
    {"columns": {"time": 1, "video": 2}},
    {"columns": {"client": "", "status": ""}},
    {"columns": {"bytes": ""}},
    {"trace_kind": "views"},
    {"query_keys": ["token"], "hosts": "same"},
    {"url_pattern": r"/(?P<title>[^/]*)(?:/(?P<rendition>\w*))?(?:/(?P<segment>.*))?"},
    {"log_format": '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent'},
]


def damaged(rng, data):
    for _ in range(rng.choice((1, 1, 2, 4, 12))):
        words = list(re.finditer(rb"[\w.]+|\W", data))
        if not words:
            break
        word, odd = rng.choice(words), rng.choice([rng.choice(ODD), rng.choice(words)[0], rng.randbytes(2)])
        start, end = word.span()
        data = rng.choices(
            [data[:start] + odd + data[end:], data.replace(word[0], odd), data[:end] + odd + data[end:], data[:end]],
            (6, 3, 3, 1),
        )[0][:50_000]
    return data


def try_a_log(replay, seed):
    rng = random.Random(seed)
    requests = rng.choice([REQUESTS, watching(rng.choice(list(LAYOUTS)), "t", "::1")])
    if rng.random() < 0.3:
        requests = [request._replace(status=206, start=rng.choice([None, 0, 7])) for request in requests]
    text = write(rng.choice(FORMATS), requests, rng.choice(["none"] * 8 + list(PREFIXES)))
    try:
        replayed = replay(damaged(rng, text.encode()), **rng.choice(SETTINGS))
    except InputError:
        return False
    json.dumps([replayed.trace, replayed.audience.warnings], allow_nan=False, ensure_ascii=False).encode()
    assert replayed.times == sorted(replayed.times)
    for visit in replayed.visits:
        visit.video.id.encode()
        assert all(0 <= start < end <= video.size for _, video, start, end in visit.requests)
        assert [request.after for request in visit.requests] == sorted(request.after for request in visit.requests)
    return True


class Collector(list):
    put = list.append

    def drain(self):
        return None


async def try_frames(seed):
    rng = random.Random(seed)
    shrink, end = rng.choice([1, 7, 1000]), rng.randrange(2, 3000)
    cuts = sorted({0, end, *(rng.randrange(end) for _ in range(3))})
    sent = [
        Piece(first, last, "origin", bytes(on_wire(last, shrink) - on_wire(first, shrink)), shrink)
        for first, last in itertools.pairwise(cuts)
    ]
    data = b"".join(frames.SIGN_OF_LIFE + frames.head_of(piece) + piece.data for piece in sent)
    data = rng.choice([data, data[: len(data) // 2] + frames.error_frame(BusyError("origin"))])
    body, pieces = asyncio.StreamReader(), Collector()
    body.feed_data(damaged(rng, data))
    body.feed_eof()
    with contextlib.suppress(SourceError, frames.BadFrameError, asyncio.IncompleteReadError):
        await frames.read_frames(body, 0, end, shrink, pieces, "origin".__eq__)
        assert pieces[-1].end == end
    assert [piece.start for piece in pieces] == [0, *(piece.end for piece in pieces)][: len(pieces)]
    for piece in pieces:
        assert (piece.holder, piece.start < piece.end <= end) == ("origin", True)
        assert len(piece.data) == on_wire(piece.end, shrink) - on_wire(piece.start, shrink)
    return bool(pieces)


def seeds_for(seconds):
    until = time.monotonic() + seconds
    for seed in itertools.takewhile(lambda _: time.monotonic() < until, itertools.count(FIRST_SEED)):
        print("seed", seed)  # the last one is shown with a failure
        yield seed


def test_damaged_logs(replay):
    assert {try_a_log(replay, seed) for seed in range(60)} == {True, False}


async def test_damaged_frames():
    assert {await try_frames(seed) for seed in range(200)} == {True, False}


@pytest.mark.slow
def test_damaged_logs_for_a_time(replay):
    assert any([try_a_log(replay, seed) for seed in seeds_for(SECONDS)])  # noqa: C419


@pytest.mark.slow
async def test_damaged_frames_for_a_time():
    assert any([await try_frames(seed) for seed in seeds_for(SECONDS / 5)])


@pytest.mark.slow
@pytest.mark.timeout(120)
@pytest.mark.parametrize(
    "piece", [" ", "a ", " [1", '" ', "1", "1.", "a,", "/", "/a=", "_1", "-seg", "{", '{"a":', "%", ":"]
)
def test_long_repetitive_lines_do_not_hang(replay, piece):
    long, sound = piece * (60_000 // len(piece)), Request(0, "/t/master.m3u8")
    for text in (
        f"{long}\n" * 3,
        log(sound) + long,
        log(sound).rstrip() + long,
        long + log(sound),
        log(sound, Request(1, f"/t/{long}1.ts")),
        write("nginx_json", [sound, Request(1, f"/t?{long}")]),
        write("nginx_json", [sound, Request(1, "/a.mp4", client=long)]),
    ):
        began = time.process_time()
        with contextlib.suppress(InputError):
            replay(text)
        assert time.process_time() - began < 10, text[:200]
