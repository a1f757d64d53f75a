"""What catalog.directory serves, and what it does not."""

import asyncio
import json
import os
import time
from email.utils import parsedate_to_datetime
from urllib.parse import quote

from tests.http.wire import (
    ORIGIN,
    PROXY,
    TRACKER,
    exchange,
    path_of,
    real,
    request,
)
from tests.networks import in_process, until
from vodring.live.content import folder as folder_content
from vodring.live.content.folder import DirectoryLibrary

NAMES = {
    "a.mp4": "video/mp4", "Фильмы/第1話/حلقة 🎬.WEBM": "video/webm", "100% #1?.mkv": "video/x-matroska",
    "a%20b.ts": "video/mp2t", "a b.ts": "video/mp2t", "a%2Fb.m3u8": "application/vnd.apple.mpegurl",
    "a/b.m3u8": "application/vnd.apple.mpegurl", "x+y&z;=\\\"'.mov": "video/quicktime", "line\nbreak.vtt": "text/vtt",
    "caf\u00e9.m4s": "video/iso.segment", "cafe\u0301.m4s": "video/iso.segment", "mp4": "application/octet-stream",
    "data:text,x": "application/octet-stream", "a..b.jpg": "image/jpeg",
    "/".join(["é" * 120] * 4) + ".mp4": "video/mp4",
}  # fmt: skip


async def listed(net, node):
    return json.loads((await net.get(node, "/videos")).data)


async def test_any_name_is_served_with_its_type(tmp_path):
    for name in NAMES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(name.encode() * 3)
    async with in_process(real(tmp_path, limits__header=3000)) as net:
        for node in (ORIGIN, TRACKER, PROXY, PROXY):
            assert [video["id"] for video in await listed(net, node)] == sorted(NAMES)
            for name, kind in NAMES.items():
                status, headers, data = await exchange(net.url(node), request(path_of(name)))
                assert (status, headers["Content-Type"], data) == (200, kind, name.encode() * 3)


async def test_nothing_outside_the_folder_is_served(tmp_path):
    root, secret = tmp_path / "films", tmp_path / "films-private" / "secret"
    for folder in (root / "sub", root / ".git", secret.parent):
        folder.mkdir(parents=True)
    for file in (secret, root / ".hidden", root / ".git" / "config", root / "sub" / "a.mp4"):
        file.write_bytes(b"bytes")
    (root / os.fsdecode(b"latin\xe9.mp4")).write_bytes(b"bytes")
    links = {"out": secret, "outdir": secret.parent, "loop": "loop", "self": ".", "gone": "nowhere", "in": "sub/a.mp4"}
    for name, target in links.items():
        (root / name).symlink_to(target)
    os.mkfifo(root / "pipe")
    targets = [
        "../films-private/secret", "..%2Ffilms-private%2Fsecret", "%2e%2e/films-private/secret", "..\\films-private",
        "%252e%252e/films-private/secret", "sub/../../films-private/secret", str(secret), quote(str(secret), safe=""),
        "out", "outdir/secret", "loop", "self/sub/a.mp4", "gone", "pipe", "sub", "sub/", "", ".hidden", ".git/config",
        "sub//a.mp4", "sub/a.mp4/", "sub/a.mp4%00", "latin%E9.mp4", "%ED%A0%80", "x" * 5000, "é",
    ]  # fmt: skip
    async with in_process(real(root)) as net:
        for node in (ORIGIN, TRACKER, PROXY):
            assert [video["id"] for video in await listed(net, node)] == ["in", "sub/a.mp4"]
            assert (await net.get(node, "/videos/in")).data == b"bytes"
            for target in targets:
                assert (await exchange(net.url(node), request(f"/videos/{target}")))[0] in (400, 404), (node, target)
        (root / "in").unlink()
        (root / "in").symlink_to(secret)
        assert (await net.get(TRACKER, "/videos/in")).status == 404


async def test_an_empty_file_a_page_and_a_date_in_the_future(tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "page.html").write_text("<script></script>")
    os.utime(tmp_path / "page.html", (0, time.time() + 10**6))
    async with in_process(real(tmp_path, caching__policy="rppcl")) as net:
        for node in (ORIGIN, TRACKER, PROXY):
            for headers in ({}, {"Range": "bytes=0-"}, {"Range": "bytes=-1"}):
                response = await net.get(node, "/videos/empty.mp4", **headers)
                assert (response.status, response.headers["Content-Length"]) == (200, "0")
            page = (await net.get(node, "/videos/page.html")).headers
            assert page["Content-Security-Policy"] == "sandbox"
            assert parsedate_to_datetime(page["Last-Modified"]) <= parsedate_to_datetime(page["Date"])


async def test_a_large_folder_is_not_scanned_for_requests_nor_without_rest(tmp_path, monkeypatch):
    for number in range(300):
        (tmp_path / f"{number}.mp4").write_bytes(b"x")
    scans, headers_read, scan = [], [], DirectoryLibrary.scan

    def slow_scan(library):
        scans.append(scan(library))
        time.sleep(0.5)  # as a large folder would take, and which earns nearly ten seconds of rest
        return scans[-1]

    async with in_process(real(tmp_path, catalog__recheck="10ms")) as net:
        monkeypatch.setattr(DirectoryLibrary, "scan", slow_scan)
        monkeypatch.setattr(folder_content, "read_duration", lambda file, size: headers_read.append(size))
        await until(lambda: scans)
        (tmp_path / "new.mp4").write_bytes(b"new")
        for _ in range(8):
            for node in (ORIGIN, PROXY):
                assert len(await listed(net, node)) >= 300
                assert (await net.get(node, "/videos/new.mp4")).data == b"new"
                assert (await net.get(node, "/videos/unknown.mp4")).status == 404
            await asyncio.sleep(0.1)
        assert (len(scans), headers_read) == (1, [3])
