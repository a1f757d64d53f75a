"""Turns one top manifest into a title, each of whose renditions is its segments laid end to end."""

import hashlib
import itertools
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from vodring.live.content.manifests.outline import (
    MOST_IN_TITLE,
    Files,
    ManifestError,
    Reader,
    Track,
    is_manifest,
    missing,
    shown,
)
from vodring.live.content.urls import File, FileSegments
from vodring.model.catalog import Title, Video
from vodring.model.piece import Span

_LONGEST_SEGMENT = 1e6  # seconds


@dataclass(frozen=True)
class Reading:
    """What came of reading a manifest: a title, or a problem."""

    manifest: str
    title: Title | None
    problem: str
    versions: Mapping[str, str | None]  # it holds while these files keep these versions; None for an absent one
    named: frozenset[str]  # every file that belongs to it

    @classmethod
    def of(cls, title: Title) -> "Reading":
        """Stands for a reading made elsewhere, until a manifest is next seen."""
        cuts = [video.segments for video in title.videos if isinstance(video.segments, FileSegments)]
        documents = {title.id, *(document.path for cut in cuts for document in cut.documents)}
        versions = dict.fromkeys(filter(is_manifest, documents), "") | {
            f.path: f.version for cut in cuts for f in cut.files
        }
        return cls(title.id, title, "", versions, frozenset(documents | versions.keys()))

    @cached_property
    def folders(self) -> set[str]:
        return {posixpath.dirname(path) for path in self.named} if len(self.named) > 1 else set()

    @cached_property
    def contents(self) -> list[str]:
        """For each of the title's videos, a digest that is equal where two titles have the same bytes."""
        cuts = [video.segments for video in self.title.videos] if self.title else []
        return [_contents(cut) for cut in cuts if isinstance(cut, FileSegments)]


def digest(*facts: object) -> str:
    return hashlib.blake2b(repr(facts).encode(), digest_size=10).hexdigest()


def _contents(segments: FileSegments) -> str:
    return digest(segments.files, segments.starts, segments.offsets)


def read_title(manifest: str, files: Files) -> Reading:
    # The parsers' libraries take a tenth of a second to import, and most nodes read no manifest.
    from vodring.live.content.manifests.dash import read_dash
    from vodring.live.content.manifests.hls import read_hls

    reader = Reader(files)
    try:
        tracks = (read_dash if manifest.lower().endswith(".mpd") else read_hls)(reader, manifest)
        title, problem = _title(manifest, tracks, reader), ""
    except ManifestError as error:
        title, problem = None, str(error)
    return Reading(manifest, title, problem, reader.versions, frozenset(reader.named))


def _title(manifest: str, tracks: list[Track], reader: Reader) -> Title:
    if not tracks:
        raise ManifestError(manifest, "it has no video or audio")
    if sum(len(track.segments) for track in tracks) > MOST_IN_TITLE:
        raise ManifestError(manifest, f"it has too many segments; the limit is {MOST_IN_TITLE:,} in a title")
    paths = [document.path for track in tracks for document in track.needed]
    files = reader.files.measure(dict.fromkeys(paths + [entry.path for track in tracks for entry in track.segments]))
    reader.versions.update((path, file and file.version) for path, file in files.items())
    sound_only = all(track.audio for track in tracks)
    cut: dict[str, tuple[bool, float, FileSegments]] = {}
    contents: dict[str, str] = {}  # by manifest
    sounds: dict[str, str | None] = {}  # by contents
    for track in tracks:
        segments = _segments(track, files)
        key = contents[track.manifest] = _contents(segments)
        sounds.setdefault(key, track.sound)
        declared = track.byte_rate if track.byte_rate and 0 < track.byte_rate < 1e12 else None
        rate = declared or segments.offsets[-1] / segments.times[-1]
        # A master playlist lists the same pictures once for each kind of sound.
        cut.setdefault(key, (track.audio and not sound_only, rate, segments))
    ladder = sorted((key for key in cut if not cut[key][0]), key=lambda key: cut[key][1]) or list(cut)
    others, videos = [key for key in cut if key not in ladder], []
    for number, key in enumerate(ladder + others):
        segments = cut[key][2]
        version, modified = digest(key, segments.times, segments.documents), max(f.modified for f in segments.files)
        size, duration = segments.offsets[-1], segments.times[-1]
        videos.append(Video(f"{manifest}/{number}", size, duration, version, modified, manifest, segments))
    renditions, audio = tuple(videos[: len(ladder)]), tuple(videos[len(ladder) :])
    duration = max(video.duration for video in renditions)
    places = {name: others.index(key) for name, key in contents.items() if key in others}
    choices = tuple(0 if (sound := sounds[key]) is None else places.get(sound) for key in ladder)
    rates = tuple(cut[key][1] for key in ladder)
    return Title(manifest, duration, renditions, rates, audio, choices if audio and set(choices) != {0} else ())


def _segments(track: Track, files: Mapping[str, File | None]) -> FileSegments:
    def found(path: str, span: Span | None) -> tuple[File, Span]:
        file = files[path]
        if file is None:
            raise missing(path, track.manifest)
        start, end = span or (0, file.size)
        if end > file.size:
            raise ManifestError(path, f"it has {file.size:,} bytes, but {shown(track.manifest)} needs {end:,}")
        if start >= end:
            raise ManifestError(path, f"{shown(track.manifest)} names it for a segment, and that has no bytes")
        return file, (start, end)

    for document in track.needed:
        found(*document)
    listed = [entry for entry in track.segments if files[entry.path] or not entry.optional]
    places = [found(entry.path, entry.span) for entry in listed]
    times = [0.0, *itertools.accumulate(entry.duration for entry in listed)]
    if not listed:
        raise ManifestError(track.manifest, "it lists no segments")
    if not all(0 <= entry.duration < _LONGEST_SEGMENT for entry in listed) or times[-1] < 0.001:
        raise ManifestError(track.manifest, "its segments need durations above zero, in seconds")
    offsets = [0, *itertools.accumulate(end - start for _, (start, end) in places)]
    starts = [start for _, (start, _) in places]
    return FileSegments(offsets, times, [file for file, _ in places], starts, list(track.documents))
