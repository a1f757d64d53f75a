"""Finds the renditions' bytes in the files of real titles, by path."""

from typing import NamedTuple

from vodring.live.content.library import places
from vodring.live.content.urls import File, FileSegments
from vodring.model.catalog import Title, Video


class Part(NamedTuple):
    """Bytes [start, end) of a file are the video's from `offset` on."""

    start: int
    end: int
    video: Video
    offset: int


class SegmentFile(NamedTuple):
    file: File
    title: str
    parts: list[Part]  # the bytes between them, such as an initialisation segment, belong to no rendition


class SegmentFiles:
    def __init__(self) -> None:
        self._by_path: dict[str, list[SegmentFile]] = {}

    def get(self, path: str) -> list[SegmentFile] | None:
        """One for each title that has the file, as several may have the same opening."""
        return self._by_path.get(path)

    def add(self, title: Title) -> None:
        for video in _own(title):
            offset = 0
            for file, start, end in places(video, 0, video.size):
                users = self._by_path.setdefault(file.path, [])
                if not users or users[-1].title != title.id:
                    users.append(SegmentFile(file, title.id, []))
                users[-1].parts.append(Part(start, end, video, offset))
                offset += end - start

    def remove(self, title: Title) -> None:
        for path in {file.path for video in _own(title) for file, _, _ in places(video, 0, video.size)}:
            if others := [user for user in self._by_path[path] if user.title != title.id]:
                self._by_path[path] = others
            else:
                del self._by_path[path]


def _own(title: Title) -> list[Video]:
    return [video for video in title.videos if video.title == title.id and isinstance(video.segments, FileSegments)]
