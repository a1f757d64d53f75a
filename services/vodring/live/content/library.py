"""What the origin needs of real videos, whether they are in a folder or on another server."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, Protocol

from vodring.live.content.bodies import Passage
from vodring.live.content.manifests.titles import Titles
from vodring.live.content.urls import File, FileSegments
from vodring.model.catalog import Catalog, Video
from vodring.nodes.origin import Library

Rule = Literal["assumed", "stated", "binding"]
"""What follows once a copy is no longer fresh. With "assumed" it is served while it is checked. With "stated" it is
checked first, and served if the origin cannot say. With "binding" it is not served unchecked."""


class Found(NamedTuple):
    """What is at a path. A segment's file is neither `video` nor `passed`, and the library's titles have it."""

    video: Video | None = None  # a plain one
    passed: bool = False  # there is an answer that no cache may keep, such as a key or a 403
    fresh: float = 0.0  # real seconds for which this holds unchecked
    rule: Rule = "assumed"
    why: str = ""  # it is passed, if it is not a sound title's

    @property
    def unplayable(self) -> str:
        """Why the load generator cannot play it, given that it is neither a video nor a top manifest."""
        if self.why:
            return self.why
        return "it is a part of a title; list that title's top manifest" if self.passed else "the origin answers 404"


class RealLibrary(Library, Passage, Protocol):
    titles: Titles

    @property
    def trouble(self) -> str:
        """Why the latest request to another server that failed did so."""

    @property
    def ranges_ignored(self) -> int:
        """How often another server has sent a whole file where a part was asked for."""

    def remember(self, catalog: Catalog) -> None:
        """Starts from what another process has found."""

    async def survey(self) -> Catalog | None:
        """Everything, if there is a way to list it."""

    async def look_up(self, path: str, wait: bool = False) -> Found:
        """Brings `titles` up to date with that file too. With `wait`, it does however long that takes."""

    async def close(self) -> None: ...


def places(video: Video, start: int, end: int) -> Iterator[tuple[File, int, int]]:
    """Where bytes [start, end) of a video are: each file, with the span in it."""
    segments = video.segments
    if not isinstance(segments, FileSegments):
        yield File(video.id, video.size, video.version, video.modified), start, end
        return
    index = segments.index_at(start)
    while start < end:
        file, shift = segments.files[index], segments.starts[index] - segments.offsets[index]
        index += 1
        while segments.offsets[index] < end and (
            segments.files[index] == file and segments.starts[index] - segments.offsets[index] == shift
        ):
            index += 1
        stop = min(end, segments.offsets[index])
        yield file, start + shift, stop + shift
        start = stop
