"""The bytes of generated videos: the same on every machine, and different for each video and offset.

Each page of a video is a window on one pool of noise, at a place set by a hash of the video's id and the page's
number. Making or checking a page is then a copy or a comparison, and a misplaced one passes one time in a million.
"""

import hashlib
import zlib
from collections.abc import Iterator

from vodring.model.catalog import Video
from vodring.model.piece import Piece, on_wire
from vodring.model.topology import ORIGIN

PIECE = 2**18  # bytes on the wire that the origin reads at a time
_PAGE = 2**16
_PLACES = 2**20
_POOL = hashlib.shake_128(b"vodring").digest(_PLACES + _PAGE)
_VIEW = memoryview(_POOL)


def _windows(video_id: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    """(place in the pool, length) for each page of wire bytes [start, end)."""
    seed = zlib.crc32(video_id.encode(errors="surrogateescape"))
    while start < end:
        page, within = divmod(start, _PAGE)
        mixed = (seed << 32 | page) * 0x9E3779B97F4A7C15 & 0xFFFFFFFFFFFFFFFF
        mixed = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93 & 0xFFFFFFFFFFFFFFFF
        length = min(_PAGE - within, end - start)
        yield (mixed >> 44) + within, length
        start += length


def generate(video_id: str, start: int, end: int) -> bytes:
    return b"".join([_VIEW[place : place + length] for place, length in _windows(video_id, start, end)])


def matches(video_id: str, start: int, data: bytes | memoryview) -> bool:
    view, done = memoryview(data), 0
    for place, length in _windows(video_id, start, start + len(data)):
        if not _POOL.startswith(view[done : done + length], place):
            return False
        done += length
    return True


class GeneratedLibrary:
    def __init__(self, shrink: int) -> None:
        self._shrink = shrink

    async def read(self, video: Video, start: int, end: int) -> Piece:
        shrink = self._shrink
        end = min(end, start + PIECE * shrink)
        return Piece(start, end, ORIGIN, generate(video.id, on_wire(start, shrink), on_wire(end, shrink)), shrink)
