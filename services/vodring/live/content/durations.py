"""A file's own duration, from the header of an MP4 or QuickTime file, or a WebM or Matroska one.

Whatever the file holds, this makes a bounded number of small reads and raises nothing but OSError.
"""

import struct
from typing import BinaryIO

_MOST_SIBLINGS = 256  # boxes or elements stepped over at one level
_SHORTEST, _LONGEST = 0.001, 1e7  # seconds; anything else stands for "unknown"
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide")
_EBML = b"\x1a\x45\xdf\xa3"
_SEGMENT, _INFO, _TIMESTAMP_SCALE, _DURATION = 0x18538067, 0x1549A966, 0x2AD7B1, 0x4489

_Extent = tuple[int, int]  # the bytes [start, end) inside a box or element


def read_duration(file: BinaryIO, size: int) -> float | None:
    """Seconds, or None if the file does not say."""
    head = _read(file, (0, size), 8)
    try:
        if head.startswith(_EBML):
            seconds = _matroska(file, (0, size))
        elif head[4:] in _FIRST_BOXES:
            seconds = _mp4(file, (0, size))
        else:
            return None
    except (LookupError, struct.error, ZeroDivisionError):
        return None
    return seconds if _SHORTEST <= seconds <= _LONGEST else None


def _read(file: BinaryIO, extent: _Extent, most: int) -> bytes:
    file.seek(extent[0])
    return file.read(max(0, min(most, extent[1] - extent[0])))


def _mp4(file: BinaryIO, whole: _Extent) -> float:
    movie = _box(file, whole, b"moov")
    header = _read(file, _box(file, movie, b"mvhd"), 32)
    per_second, ticks = struct.unpack_from("!20xIq" if header[0] else "!12xIi", header)
    try:
        fragments = _box(file, movie, b"mvex")
    except KeyError:
        # All ones means "unknown"; any other 32-bit count is unsigned.
        return float((ticks if header[0] or ticks == -1 else ticks % 2**32) / per_second)
    # The movie header leaves out the fragments, and only this optional box counts them.
    extension = _read(file, _box(file, fragments, b"mehd"), 12)
    return float(struct.unpack_from("!4xQ" if extension[0] else "!4xI", extension)[0] / per_second)


def _box(file: BinaryIO, within: _Extent, wanted: bytes) -> _Extent:
    start, end = within
    for _ in range(_MOST_SIBLINGS):
        head = _read(file, (start, end), 16)
        if len(head) < 8:
            break
        length, kind = struct.unpack_from("!I4s", head)
        inside = start + (16 if length == 1 else 8)
        length = struct.unpack_from("!8xQ", head)[0] if length == 1 else length or end - start
        if kind == wanted:
            return inside, min(end, start + length)
        start = min(end, max(inside, start + length))
    raise KeyError(wanted)


def _matroska(file: BinaryIO, whole: _Extent) -> float:
    info = _element(file, _element(file, whole, _SEGMENT), _INFO)
    ticks = _read(file, _element(file, info, _DURATION), 8)
    try:
        nanoseconds = int.from_bytes(_read(file, _element(file, info, _TIMESTAMP_SCALE), 8))
    except KeyError:
        nanoseconds = 1_000_000
    return float(struct.unpack("!f" if len(ticks) == 4 else "!d", ticks)[0] * nanoseconds / 1e9)


def _element(file: BinaryIO, within: _Extent, wanted: int) -> _Extent:
    start, end = within
    for _ in range(_MOST_SIBLINGS):
        head = _read(file, (start, end), 18)
        if len(head) < 2:
            break
        # The id and the length each give their own width by their leading zeros.
        id_width = 9 - head[0].bit_length()
        width = 9 - head[id_width].bit_length()
        length = int.from_bytes(head[id_width : id_width + width]) % 2 ** (7 * width)
        inside = start + id_width + width
        start = end if length == 2 ** (7 * width) - 1 else min(end, inside + length)  # all ones: "to the end"
        if int.from_bytes(head[:id_width]) == wanted:
            return inside, start
    raise KeyError(wanted)
