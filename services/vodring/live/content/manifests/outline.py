"""What a manifest says, whatever its format, and the one place where its URIs become paths."""

import codecs
import posixpath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol
from urllib.parse import unquote, urlsplit

from vodring.live.content.urls import Document, File
from vodring.model.piece import Span
from vodring.scenario.catalog import MOST_SEGMENTS, stays_below

LONGEST_MANIFEST = 2**24  # bytes
MOST_TRACKS = 128  # in one title, of every kind
MOST_IN_TITLE = 500_000  # segments
_MOUNT = "/videos/"


class ManifestError(Exception):
    def __init__(self, path: str, problem: str) -> None:
        super().__init__(f"{shown(path)}: {problem}")


def shown(text: str) -> str:
    """Text from a manifest, fit for one line of a message."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:300])


def is_manifest(path: str) -> bool:
    return path[-5:].lower().endswith((".m3u8", ".mpd"))


class Files(Protocol):
    """The folder or server that manifests are read from. Both methods block, and may raise ManifestError."""

    base: str  # the URL that paths start from; empty for a folder

    def load(self, path: str, span: Span | None) -> tuple[bytes, str] | None:
        """The bytes and the file's version, or None if there is no such file. At most LONGEST_MANIFEST + 1 bytes."""

    def measure(self, paths: Iterable[str]) -> Mapping[str, File | None]: ...


class Listed(NamedTuple):
    """A segment, as its manifest lists it."""

    path: str
    span: Span | None  # None for the whole file
    duration: float  # seconds
    optional: bool = False  # it may be absent, because only rounding calls for it


@dataclass
class Track:
    manifest: str  # the one that lists its segments
    audio: bool
    byte_rate: float | None  # as declared
    segments: list[Listed] = field(default_factory=list)
    documents: dict[Document, None] = field(default_factory=dict)  # in order
    needed: dict[Document, None] = field(default_factory=dict)  # the initialisation segments, which must exist
    sound: str | None = None  # the manifest of its audio track; empty if it needs none, and None for the first


class Reader:
    """Reads the files of one title, and notes every path that it touches."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.versions: dict[str, str | None] = {}  # of the files whose change would change the title; None if absent
        self.named: set[str] = set()  # every file that belongs to the title
        self._queries: dict[str, str] = {}
        self._segments = 0

    def load(self, path: str, named_by: str, span: Span | None = None) -> bytes:
        self.named.add(path)
        self.versions[path] = None
        loaded = self.files.load(path, span)
        if loaded is None:
            raise missing(path, named_by)
        data, self.versions[path] = loaded
        if len(data) > LONGEST_MANIFEST:
            raise ManifestError(path, f"a manifest may be {LONGEST_MANIFEST // 2**20} MiB at most")
        return data

    def text(self, path: str, named_by: str) -> str:
        data = self.load(path, named_by)
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            return data.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            raise ManifestError(path, "it is not UTF-8 text") from None

    def count(self, segments: int, in_track: int, manifest: str) -> None:
        """Before they are listed, since a few bytes of a manifest can stand for any number."""
        self._segments += segments
        if in_track + segments > MOST_SEGMENTS or self._segments > MOST_IN_TITLE:
            limits = f"{MOST_SEGMENTS:,} in a rendition and {MOST_IN_TITLE:,} in a title"
            raise ManifestError(manifest, f"it has too many segments; the limits are {limits}")

    def path(self, uri: str, manifest: str) -> str:
        """Of a file that the title cannot do without."""
        path = self.side_path(uri, manifest)
        if path is None:
            place = "catalog.origin" if self.files.base else "the folder"
            raise ManifestError(manifest, f"{shown(uri.partition('?')[0])} is outside {place}, and is not followed")
        query = uri.partition("#")[0].partition("?")[2]
        # A folder ignores queries, as any static server does. Another server may not, and we send none.
        if self.files.base and self._queries.setdefault(path, query) != query:
            raise ManifestError(manifest, f"it names {shown(path)} with different queries, which are not passed on")
        return path

    def side_path(self, uri: str, manifest: str) -> str | None:
        """None if it leads outside, as a key's may."""
        path = resolve(uri, manifest, self.files.base)
        if path is not None:
            self.named.add(path)
        return path


def missing(path: str, named_by: str) -> ManifestError:
    return ManifestError(path, "there is no such file" if path == named_by else f"missing; {shown(named_by)} names it")


def resolve(uri: str, manifest: str, base: str) -> str | None:
    """The decoded path that a URI in `manifest` stands for, or None if that is not below the root."""
    try:
        parts, root = urlsplit(uri.strip()), urlsplit(base)
        path = unquote(parts.path, errors="strict")
    except ValueError:
        return None
    if parts.scheme or parts.netloc:
        if not base or (parts.scheme or root.scheme, parts.netloc.lower()) != (root.scheme, root.netloc.lower()):
            return None
    elif not path.startswith("/"):
        path = posixpath.normpath(posixpath.join(posixpath.dirname(manifest), path)) if path else manifest
        return path if stays_below(path) else None
    mount, path = unquote(root.path) or _MOUNT, posixpath.normpath(path)
    return path[len(mount) :] if path.startswith(mount) and stays_below(path[len(mount) :]) else None


def joined(base_uri: str, uri: str) -> str:
    """As urljoin, but ".." above the start is kept, so that `resolve` sees it leave."""
    uri = uri.strip()
    if not uri or "://" in uri.partition("?")[0] or uri.startswith("//"):
        return uri or base_uri
    if uri.startswith("/"):
        scheme, slashes, rest = base_uri.partition("//")
        return f"{scheme}//{rest.partition('/')[0]}{uri}" if slashes and "/" not in scheme else uri
    folder, slash, _ = base_uri.partition("?")[0].rpartition("/")
    return folder + slash + uri
