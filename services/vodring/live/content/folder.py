"""Real videos: the regular files under one folder, and nothing outside it."""

import asyncio
import hashlib
import os
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO

from vodring.errors import InputError
from vodring.live.content.durations import read_duration
from vodring.live.content.generated import PIECE
from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import StaleError
from vodring.scenario import Scenario

_TICK = 0.02  # seconds; file times step by up to 10 ms, so two writes this close can leave the same ones


def _version(status: os.stat_result) -> str:
    # The change time catches a replacement that keeps the size and the modification time.
    facts = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    return hashlib.blake2b(facts.encode(), digest_size=10).hexdigest()


def _open(path: str) -> BinaryIO:
    """Without blocking, in case the file has just been replaced by a pipe."""
    return open(path, "rb", buffering=0, opener=lambda name, flags: os.open(name, flags | getattr(os, "O_NONBLOCK", 0)))


class DirectoryLibrary:
    """All but `read` block, and may run in several threads at once."""

    def __init__(self, scenario: Scenario) -> None:
        directory = scenario.catalog.directory
        if directory is None or not directory.is_dir():
            raise InputError(f"{scenario.source}: catalog.directory: {directory} is not a folder")
        self._root = os.path.join(os.path.realpath(directory), "")
        self._byte_rate = scenario.catalog.bitrate
        self._known: dict[str, Video] = {}  # so that a file's header is read once for each version

    def remember(self, videos: Iterable[Video]) -> None:
        self._known = {video.id: video for video in videos}

    def scan(self) -> Catalog:
        """In order of id. Hidden files and folders are left out."""
        found = (self._describe(video_id, None if link else self._root + video_id) for video_id, link in self._walk())
        catalog = Catalog(sorted(filter(None, found), key=lambda video: video.id))
        self.remember(catalog)
        return catalog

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

    async def read(self, video: Video, start: int, end: int) -> Piece:
        data = await asyncio.to_thread(self.read_bytes, video, start, min(end, start + PIECE))
        return Piece(start, start + len(data), ORIGIN, data)

    def read_bytes(self, video: Video, start: int, end: int) -> bytes:
        """The version is checked after the read, so bytes of two versions never pass as one."""
        with suppress(OSError, ValueError), _open(self._path(video.id)) as file:
            file.seek(start)
            data = file.read(end - start)
            if _version(os.fstat(file.fileno())) == video.version and len(data) == end - start:
                return data
        raise StaleError(ORIGIN)
