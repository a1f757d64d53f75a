"""Real videos: the regular files under one folder, and nothing outside it."""

import asyncio
import hashlib
import os
import stat
import threading
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from email.utils import formatdate
from typing import BinaryIO

from vodring.errors import InputError
from vodring.live.content.bodies import DOCUMENT_HEADER, HELD_WHOLE, Body, chunks_of, empty, select
from vodring.live.content.durations import read_duration
from vodring.live.content.generated import PIECE
from vodring.live.content.library import Found, places
from vodring.live.content.manifests.outline import LONGEST_MANIFEST, ManifestError, is_manifest
from vodring.live.content.manifests.reading import read_title
from vodring.live.content.manifests.titles import Titles
from vodring.live.content.urls import File
from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece, Span
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import StaleError
from vodring.scenario import Scenario

_ATTEMPTS = 4  # at reading a file that is being replaced
_TICK = 0.02  # seconds; file times step by up to 10 ms, so two writes this close can leave the same ones


def _version(status: os.stat_result) -> str:
    # The change time catches a replacement that keeps the size and the modification time.
    facts = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    return hashlib.blake2b(facts.encode(), digest_size=10).hexdigest()


def _file(video: Video) -> File:
    return File(video.id, video.size, video.version, video.modified)


def _open(path: str) -> BinaryIO:
    """Without blocking, in case the file has just been replaced by a pipe."""
    return open(path, "rb", buffering=0, opener=lambda name, flags: os.open(name, flags | getattr(os, "O_NONBLOCK", 0)))


class DirectoryLibrary:
    """The methods that are not async block, and may run in several threads at once."""

    base = trouble = ""
    ranges_ignored = 0

    def __init__(self, scenario: Scenario) -> None:
        directory = scenario.catalog.directory
        if directory is None or not directory.is_dir():
            raise InputError(f"{scenario.source}: catalog.directory: {directory} is not a folder")
        self._root = os.path.join(os.path.realpath(directory), "")
        self._byte_rate = scenario.catalog.bitrate
        self._known: dict[str, Video] = {}  # so that a file's header is read once for each version
        self.titles = Titles()
        self._reading = threading.Lock()

    def remember(self, catalog: Catalog) -> None:
        self._known = {video.id: video for video in catalog if not video.title}
        self.titles.remember(catalog)

    def scan(self) -> Catalog:
        """In order of id. Hidden files and folders are left out, and so are the titles in `titles.problems`."""
        found = (self._describe(video_id, None if link else self._root + video_id) for video_id, link in self._walk())
        self._known = files = {video.id: video for video in sorted(filter(None, found), key=lambda video: video.id)}
        files, titles = files.copy(), self.titles
        with self._reading:
            outdated = [
                manifest
                for manifest, reading in titles.readings.items()
                if any(
                    (files[path].version if path in files else None) != was for path, was in reading.versions.items()
                )
            ]
            titles.update(read_title(manifest, self) for manifest in outdated)
            # A master playlist first, as far as its place and name tell, so that its media playlists are read once.
            manifests = sorted(filter(is_manifest, files), key=lambda path: (path.count("/"), "master" not in path))
            titles.update(read_title(manifest, self) for manifest in manifests if not titles.owns(manifest))
            return Catalog((video for video in files.values() if titles.is_video(video.id)), titles.whole())

    async def survey(self) -> Catalog:
        return await asyncio.to_thread(self.scan)

    async def look_up(self, path: str, wait: bool = False) -> Found:
        return await asyncio.to_thread(self._look_up, path)

    def _look_up(self, path: str) -> Found:
        video, titles = self.describe(path), self.titles
        version = video.version if video else None
        if titles.outdated_by(path, version):
            with self._reading:
                titles.update(read_title(manifest, self) for manifest in titles.outdated_by(path, version))
        return Found(video) if video is None or titles.is_video(path) else Found(passed=True)

    async def close(self) -> None:
        pass

    def _walk(self) -> Iterator[tuple[str, bool]]:
        """The id of everything but folders, and whether it is a link."""
        folders = [""]
        while folders:
            folder = folders.pop()
            with suppress(OSError), os.scandir(self._root + folder) as entries:
                for entry in entries:
                    if entry.name.startswith("."):
                        continue
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(f"{folder}{entry.name}/")
                    else:
                        yield folder + entry.name, entry.is_symlink()

    def describe(self, video_id: str) -> Video | None:
        return self._describe(video_id, None)

    def _describe(self, video_id: str, path: str | None) -> Video | None:
        try:
            video_id.encode()  # a name that is not UTF-8 has no URL
            path = path or self._path(video_id)
            status = os.stat(path)
            if not stat.S_ISREG(status.st_mode):
                return None
            known = self._known.get(video_id)
            if known is None or known.version != _version(status):
                known = self._known[video_id] = self._inspect(video_id, path)
        except (OSError, ValueError):
            return None
        return known

    def _inspect(self, video_id: str, path: str) -> Video:
        with _open(path) as file:
            status = os.fstat(file.fileno())
            # No byte of a version is read until any further write would give the file other times.
            if 0 < (young := status.st_ctime + _TICK - time.time()) <= _TICK:
                time.sleep(young)
            duration = read_duration(file, status.st_size) or status.st_size / self._byte_rate
        # Last-Modified may not lie in the future, and the change time cannot be set.
        return Video(video_id, status.st_size, duration, _version(status), min(status.st_mtime, status.st_ctime))

    def _path(self, video_id: str) -> str:
        if any(not part or part.startswith(".") for part in video_id.split("/")):
            raise ValueError(video_id)
        path = self._root + video_id
        real, folder = os.path.realpath(path), os.path.dirname(path)
        # A linked file may point within the folder. Linked folders are not followed, so that ids stay finite.
        if real != path and (not real.startswith(self._root) or os.path.realpath(folder) != folder):
            raise ValueError(video_id)
        return real

    def measure(self, paths: Iterable[str]) -> dict[str, File | None]:
        return {path: _file(video) if (video := self.describe(path)) else None for path in paths}

    def load(self, path: str, span: Span | None) -> tuple[bytes, str] | None:
        for _ in range(_ATTEMPTS):
            if (video := self.describe(path)) is None:
                return None
            start, end = span or (0, video.size)
            with suppress(StaleError):
                return self._read(
                    _file(video), start, min(end, video.size, start + LONGEST_MANIFEST + 1)
                ), video.version
        raise ManifestError(path, "it keeps changing")

    @asynccontextmanager
    async def open(self, path: str, byte_range: str) -> AsyncIterator[Body]:
        yield await asyncio.to_thread(self._body, path, byte_range)

    def _body(self, path: str, byte_range: str) -> Body:
        self._look_up(path)
        for _ in range(_ATTEMPTS):
            if (video := self.describe(path)) is None:
                return empty(404)
            status, headers, (start, end) = select(byte_range, video.size)
            headers |= {"ETag": f'"{video.version}"', "Last-Modified": formatdate(video.modified, usegmt=True)}
            if is_manifest(path) or self.titles.is_document(path):
                headers[DOCUMENT_HEADER] = "1"
            if end - start > HELD_WHOLE:
                return Body(status, headers, self._chunks(video, start, end))
            with suppress(StaleError):
                return Body(status, headers, chunks_of(self._read(_file(video), start, end)))
        raise StaleError(ORIGIN)

    async def _chunks(self, video: Video, start: int, end: int) -> AsyncIterator[bytes]:
        for position in range(start, end, PIECE):
            yield await asyncio.to_thread(self.read_bytes, video, position, min(end, position + PIECE))

    async def read(self, video: Video, start: int, end: int) -> Piece:
        data = await asyncio.to_thread(self.read_bytes, video, start, min(end, start + PIECE))
        return Piece(start, start + len(data), ORIGIN, data)

    def read_bytes(self, video: Video, start: int, end: int) -> bytes:
        """Of a plain video or a rendition."""
        return b"".join([self._read(*place) for place in places(video, start, end)])

    def _read(self, file: File, start: int, end: int) -> bytes:
        """The version is checked after the read, so bytes of two versions never pass as one."""
        with suppress(OSError, ValueError), _open(self._path(file.path)) as stream:
            stream.seek(start)
            data = stream.read(max(0, end - start))
            if _version(os.fstat(stream.fileno())) == file.version and len(data) == max(0, end - start):
                return data
        raise StaleError(ORIGIN)
