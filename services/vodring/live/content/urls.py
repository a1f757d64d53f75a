"""Where a video's bytes are under /videos/. Players and the public port both go by this.

A plain video is at its id. A rendition's segments are at the paths that its manifest gives them; a generated
rendition "7/0" has "7/0/index.m3u8" and "7/0/0.ts", "7/0/1.ts" and so on, below "7/master.m3u8".
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vodring.model.catalog import Title, Video
from vodring.model.piece import Span, on_wire
from vodring.model.segments import ListedSegments

MASTER, PLAYLIST, SEGMENT_SUFFIX = "master.m3u8", "index.m3u8", ".ts"
UNVALIDATED = "unvalidated-"  # starts the version of a file without a validator, which changes at every expiry


class File(NamedTuple):
    """One version of a real file."""

    path: str
    size: int
    version: str
    modified: float  # Unix time; 0 if unknown


class Document(NamedTuple):
    """A manifest, key or initialisation segment."""

    path: str
    span: Span | None = None  # None for the whole file


@dataclass(frozen=True)
class FileSegments(ListedSegments):
    """A real rendition's segments, each a whole file or a range of one."""

    files: Sequence[File]  # one for each segment
    starts: Sequence[int]  # of each segment, in its file
    documents: Sequence[Document]  # what a player reads before the first segment, besides the top manifest


class Location(NamedTuple):
    path: str  # under /videos/, not yet percent-encoded
    span: Span  # of the video, in real-world bytes: one segment, or all of a plain video
    shift: int  # the video's offset x is byte on_wire(x, shrink) + shift of the file
    size: int  # of the whole file, on the wire

    def in_file(self, start: int, end: int, shrink: int) -> Span:
        """The bytes of the file that stand for [start, end) of the video, which must lie within `span`."""
        return on_wire(start, shrink) + self.shift, on_wire(end, shrink) + self.shift


def locate(video: Video, offset: int, shrink: int) -> Location:
    """The file that has this byte of the video."""
    segments = video.segments
    if segments is None:
        return Location(video.id, (0, video.size), 0, on_wire(video.size, shrink))
    index = segments.index_at(offset)
    start, end = span = segments.span(index)
    if isinstance(segments, FileSegments):
        file = segments.files[index]
        return Location(file.path, span, segments.starts[index] - start, file.size)
    first = on_wire(start, shrink)
    return Location(f"{video.id}/{index}{SEGMENT_SUFFIX}", span, -first, on_wire(end, shrink) - first)


def repeated_bytes(videos: Iterable[Video]) -> int:
    """Of segments that these renditions name more than once, such as an advert. The first naming is not counted."""
    seen, repeated = set[tuple[str, int]](), 0
    for cuts in (video.segments for video in videos):
        if isinstance(cuts, FileSegments):
            for index, (file, start) in enumerate(zip(cuts.files, cuts.starts, strict=True)):
                repeated += cuts.offsets[index + 1] - cuts.offsets[index] if (file.path, start) in seen else 0
                seen.add((file.path, start))
    return repeated


def top_manifest(title: Title) -> str | None:
    """None for a plain video."""
    segments = title.renditions[0].segments
    if segments is None:
        return None
    return title.id if isinstance(segments, FileSegments) else f"{title.id}/{MASTER}"


def documents(rendition: Video) -> Sequence[Document]:
    """What a player fetches after the top manifest, before it first uses a rendition."""
    if isinstance(rendition.segments, FileSegments):
        return rendition.segments.documents
    return () if rendition.segments is None else (Document(f"{rendition.id}/{PLAYLIST}"),)
