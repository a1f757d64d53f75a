"""A catalogue as JSON, for other nodes and for the load generator. Sizes are real-world bytes."""

from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

from vodring.live.content.urls import Document, File, FileSegments
from vodring.model.catalog import Catalog, Title, Video
from vodring.model.segments import EvenSegments, ListedSegments, Segments


def write_video(video: Video) -> list[Any]:
    """Without its segments."""
    return [video.id, video.size, video.duration, video.version, video.modified]


def write_catalog(catalog: Catalog) -> dict[str, Any]:
    titles = (title for title in catalog.titles() if title.renditions[0].title) if catalog.has_renditions else ()
    return write_entries((video for video in catalog if not video.title), titles)


def write_entries(videos: Iterable[Video], titles: Iterable[Title]) -> dict[str, Any]:
    """`videos` are plain ones. Segments that several renditions share are written once."""
    places: dict[int, int] = {}
    tables: list[dict[str, Any]] = []

    def rendition(video: Video) -> list[Any]:
        assert video.segments is not None
        if id(video.segments) not in places:
            places[id(video.segments)] = len(tables)
            tables.append(_write_segments(video.segments))
        return [*write_video(video), video.title, places[id(video.segments)]]

    written = [
        [
            title.id,
            title.duration,
            title.byte_rates,
            [*map(rendition, title.renditions)],
            [*map(rendition, title.audio)],
            title.audio_choices,
        ]
        for title in titles
    ]
    return {"videos": list(map(write_video, videos)), "titles": written, "segments": tables}


def read_catalog(document: dict[str, Any]) -> Catalog:
    """Raises LookupError, TypeError or ValueError for anything else than what `write_catalog` gives."""
    tables = list(map(_read_segments, document.get("segments", ())))
    renditions: dict[str, Video] = {}

    def rendition(fields: list[Any]) -> Video:
        name, size, duration, version, modified, title, place = fields
        return renditions.setdefault(name, Video(name, size, duration, version, modified, title, tables[place]))

    titles = [
        Title(
            title_id, duration, tuple(map(rendition, ladder)), tuple(rates), tuple(map(rendition, audio)), (*choices,)
        )
        for title_id, duration, rates, ladder, audio, choices in document.get("titles", ())
    ]
    return Catalog((Video(*fields) for fields in document["videos"]), titles)


def _write_segments(segments: Segments) -> dict[str, Any]:
    if isinstance(segments, EvenSegments):
        return {"even": astuple(segments)}
    bounds = range(len(segments) + 1)
    table: dict[str, Any] = {"offsets": list(map(segments.offset, bounds)), "times": list(map(segments.time, bounds))}
    if isinstance(segments, FileSegments):
        table |= {"files": segments.files, "starts": segments.starts, "documents": segments.documents}
    return table


def _read_segments(table: dict[str, Any]) -> Segments:
    if "even" in table:
        return EvenSegments(*table["even"])
    if "files" not in table:
        return ListedSegments(table["offsets"], table["times"])
    documents = [Document(path, span and (span[0], span[1])) for path, span in table["documents"]]
    files = [File(*fields) for fields in table["files"]]
    return FileSegments(table["offsets"], table["times"], files, table["starts"], documents)
