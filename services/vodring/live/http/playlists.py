"""Generated titles as HLS, in the bytes and seconds that the node really sends. The segments are noise."""

import math
import re
import zlib
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from vodring.live.content.bodies import DOCUMENT_HEADER, Body, from_bytes
from vodring.live.content.urls import MASTER, PLAYLIST, SEGMENT_SUFFIX
from vodring.model.catalog import Catalog, Title, Video
from vodring.model.piece import Span
from vodring.scenario.model import Live

_SEGMENT = re.compile(rf"(0|[1-9][0-9]{{0,8}}){re.escape(SEGMENT_SUFFIX)}")


class GeneratedSegment(NamedTuple):
    video: Video
    span: Span


def generated_at(catalog: Catalog, path: str, live: Live) -> GeneratedSegment | bytes | None:
    """A segment, or the text of a playlist."""
    owner, _, name = path.rpartition("/")
    if name == MASTER:
        title = catalog.title(owner)
        return _master(title, live) if title and title.renditions[0].segments else None
    video = catalog.get(owner)
    if video is None or video.segments is None:
        return None
    if name == PLAYLIST:
        return _media(video, live.speedup)
    if (match := _SEGMENT.fullmatch(name)) and int(match[1]) < len(video.segments):
        return GeneratedSegment(video, video.segments.span(int(match[1])))
    return None


def playlist_body(text: bytes, byte_range: str) -> Body:
    return from_bytes(text, byte_range, {"ETag": f'"{zlib.crc32(text):x}-{len(text):x}"', DOCUMENT_HEADER: "1"})


def bit_rate(byte_rate: float, live: Live) -> int:
    """Bits on the wire in a real second."""
    return max(1, round(byte_rate * 8 * live.speedup / live.shrink))


def _master(title: Title, live: Live) -> bytes:
    def uri(video: Video) -> str:
        """Relative, so that it holds behind a cache that serves the titles under another prefix."""
        inside = video.id.startswith(f"{title.id}/")
        folder = video.id[len(title.id) + 1 :] if inside else "../" * (title.id.count("/") + 1) + video.id
        return f"{quote(folder, errors='surrogateescape')}/{PLAYLIST}"

    lines = ["#EXTM3U", "#EXT-X-VERSION:3"]
    lines += [
        f'#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="{n}",URI="{uri(v)}"' for n, v in enumerate(title.audio, 1)
    ]
    for video, rate in zip(title.renditions, title.byte_rates, strict=True):
        audio = ',AUDIO="audio"' if title.audio else ""
        lines += [f"#EXT-X-STREAM-INF:BANDWIDTH={bit_rate(rate, live)}{audio}", uri(video)]
    return "\n".join([*lines, ""]).encode()


@lru_cache(maxsize=256)
def _media(video: Video, speedup: float) -> bytes:
    segments = video.segments
    assert segments is not None
    durations = [segments.duration(index) / speedup for index in range(len(segments))]
    lines = ["#EXTM3U", "#EXT-X-VERSION:3", f"#EXT-X-TARGETDURATION:{max(1, math.ceil(max(durations) - 1e-6))}"]
    lines += ["#EXT-X-MEDIA-SEQUENCE:0", "#EXT-X-PLAYLIST-TYPE:VOD"]
    lines += [f"#EXTINF:{seconds:.6f},\n{index}{SEGMENT_SUFFIX}" for index, seconds in enumerate(durations)]
    return "\n".join([*lines, "#EXT-X-ENDLIST", ""]).encode()
