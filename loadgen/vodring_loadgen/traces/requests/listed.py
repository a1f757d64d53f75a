"""Finds a log's segments in a catalogue of real titles, whose manifests say exactly what each file is."""

import unicodedata
from typing import NamedTuple

from vodring.live.content.urls import FileSegments
from vodring.model.catalog import Catalog, Title, Video


class ListedFile(NamedTuple):
    title: Title
    rendition: Video
    shift: int  # byte x of the file is byte x + shift of the rendition
    end: int  # of its last segment, in the file


def listed_files(catalog: Catalog | None) -> dict[str, ListedFile]:
    """By path under /videos/."""
    files: dict[str, ListedFile] = {}
    for title in catalog.titles() if catalog and catalog.has_renditions else ():
        for video in title.videos:
            if isinstance(cut := video.segments, FileSegments):
                for index, (file, start) in enumerate(zip(cut.files, cut.starts, strict=True)):
                    first, end = cut.span(index)
                    path = unicodedata.normalize("NFC", file.path)
                    if path not in files or files[path].rendition is video:
                        files[path] = ListedFile(title, video, first - start, start + end - first)
    return files
