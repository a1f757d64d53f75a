"""What a URL under /videos/ says of itself: its size, type and validators."""

import mimetypes
import zlib
from email.utils import formatdate
from functools import lru_cache
from pathlib import PurePosixPath
from typing import NamedTuple

from vodring.live.content.urls import File
from vodring.model.catalog import Video
from vodring.model.piece import Span, on_wire

# Python's table follows the machine's, which may lack these or take .ts for a translation file.
_TYPES = {
    "mp4": "video/mp4", "m4v": "video/mp4", "m4a": "audio/mp4", "m4s": "video/iso.segment", "webm": "video/webm",
    "mkv": "video/x-matroska", "mov": "video/quicktime", "ts": "video/mp2t", "m3u8": "application/vnd.apple.mpegurl",
    "mpd": "application/dash+xml", "vtt": "text/vtt", "ogv": "video/ogg", "avi": "video/x-msvideo",
    "flv": "video/x-flv", "m2ts": "video/mp2t", "aac": "audio/aac", "opus": "audio/ogg", "srt": "application/x-subrip",
    "cmfv": "video/mp4", "cmfa": "audio/mp4", "key": "application/octet-stream",
}  # fmt: skip
_UNKNOWN_TYPE = "application/octet-stream"


class Representation(NamedTuple):
    size: int  # on the wire
    etag: str
    modified: int | None
    content_type: str
    validators: dict[str, str]
    headers: str  # the validators again, as lines


def as_lines(headers: dict[str, str]) -> str:
    return "".join(f"{name}: {value}\r\n" for name, value in headers.items())


def type_of(path: str) -> str:
    suffix = PurePosixPath(path).suffix.lower()
    return _TYPES.get(suffix[1:]) or mimetypes.guess_type(f"file{suffix}")[0] or _UNKNOWN_TYPE


def guards(content_type: str) -> dict[str, str]:
    """A page among the files must not act as this node's own."""
    page = "html" in content_type.lower() or "xml" in content_type.lower()
    return {"X-Content-Type-Options": "nosniff"} | ({"Content-Security-Policy": "sandbox"} if page else {})


def _made(size: int, tag: str, modified: int | None, content_type: str, extra: dict[str, str]) -> Representation:
    validators = {"ETag": f'"{tag}"', "Accept-Ranges": "bytes", **extra}
    return Representation(size, f'"{tag}"', modified, content_type, validators, as_lines(validators))


@lru_cache(maxsize=4096)
def represent_file(file: File) -> Representation:
    content_type, modified = type_of(file.path), int(file.modified) or None
    dated = {"Last-Modified": formatdate(modified, usegmt=True)} if modified else {}
    return _made(file.size, file.version, modified, content_type, dated | guards(content_type))


@lru_cache(maxsize=4096)
def represent_generated(name: str, size: int, content_type: str = _UNKNOWN_TYPE) -> Representation:
    tag = f"{zlib.crc32(name.encode(errors='surrogateescape')):x}-{size:x}"
    return _made(size, tag, None, content_type, {"Cache-Control": "max-age=31536000"})


@lru_cache(maxsize=4096)
def represent(video: Video, shrink: int) -> Representation:
    if video.version:
        return represent_file(File(video.id, video.size, video.version, video.modified))
    return represent_generated(video.id, on_wire(video.size, shrink))


def represent_segment(video_id: str, span: Span, shrink: int) -> Representation:
    size = on_wire(span[1], shrink) - on_wire(span[0], shrink)
    return represent_generated(f"{video_id} {span[0]}", size, "video/mp2t")
