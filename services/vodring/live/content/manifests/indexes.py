"""The segments of a rendition that is one file, from its own index: MP4's `sidx` box, or WebM's cues."""

import itertools
import struct
from collections.abc import Callable, Iterator

from vodring.model.piece import Span

Load = Callable[[int, int], bytes]  # bytes [start, end) of the file; fewer at its end
Index = list[tuple[Span, float, float]]  # each segment's bytes, and its start and duration in seconds

_MOST_LOADS = 4096  # indexes that an index points to
_WEBM_HEAD = 2**16  # bytes
_SEGMENT, _INFO, _TIMESTAMP_SCALE = 0x18538067, 0x1549A966, 0x2AD7B1
_CUES, _CUE_POINT, _CUE_TIME, _CUE_PLACES, _CLUSTER_PLACE = 0x1C53BB6B, 0xBB, 0xB3, 0xB7, 0xF1


def read_index(load: Load, within: Span, size: int, seconds: float | None) -> Index | None:
    """None if there is no index `within` those bytes. Raises ValueError for a broken one."""
    data = load(*within)
    try:
        if data[:4] == _CUES.to_bytes(4):
            return _cues(data, load(0, _WEBM_HEAD), within[0], size, seconds)
        return _sidx(data, within[0], load, itertools.count(), 0)
    except (struct.error, LookupError, ZeroDivisionError, StopIteration):
        raise ValueError("its index of segments is broken or cut short") from None


def _sidx(data: bytes, offset: int, load: Load, loads: Iterator[int], depth: int) -> Index | None:
    start = 0
    while data[start + 4 : start + 8] != b"sidx":
        length = int.from_bytes(data[start : start + 4])
        if length < 8 or start + length >= len(data):
            return None
        start += length
    length, version, scale = struct.unpack_from("!I4xB7xI", data, start)
    layout = struct.Struct("!QQ2xH" if version else "!II2xH")
    time, gap, count = layout.unpack_from(data, start + 20)
    position = offset + start + length + gap
    index: Index = []
    for entry in range(count):
        word, ticks = struct.unpack_from("!II", data, start + 20 + layout.size + 12 * entry)
        nested, size = divmod(word, 2**31)
        if not nested:
            index.append(((position, position + size), time / scale, ticks / scale))
        elif depth > 2 or next(loads) > _MOST_LOADS or len(index) > 2**20:
            raise ValueError("its index of segments points to too many further ones")
        else:
            inner = load(position, position + min(2**20, int.from_bytes(load(position, position + 4))))
            index += _sidx(inner, position, load, loads, depth + 1) or []
        position, time = position + size, time + ticks
    return index


def _elements(data: bytes, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The id of each EBML element, and where its content starts and ends."""
    while start < min(end, len(data)):
        id_width = 9 - data[start].bit_length()
        width = 9 - data[start + id_width].bit_length()
        inside = start + id_width + width
        length = int.from_bytes(data[start + id_width : inside]) % 2 ** (7 * width)
        yield int.from_bytes(data[start : start + id_width]), inside, inside + length
        start = inside + length


def _find(data: bytes, within: Span, wanted: int) -> Span:
    return next((start, end) for found, start, end in _elements(data, *within) if found == wanted)


def _cues(data: bytes, head: bytes, offset: int, size: int, seconds: float | None) -> Index:
    def number(source: bytes, span: Span) -> int:
        return int.from_bytes(source[span[0] : min(span[1], span[0] + 8)])

    body = _find(head, (0, len(head)), _SEGMENT)
    info = _elements(head, *_find(head, body, _INFO))
    tick = next((number(head, (a, b)) for found, a, b in info if found == _TIMESTAMP_SCALE), 10**6) / 1e9
    starts: dict[int, float] = {}  # seconds, by the offset of a cluster
    for found, start, end in _elements(data, *_find(data, (0, len(data)), _CUES)):
        if found == _CUE_POINT:
            place = _find(data, _find(data, (start, end), _CUE_PLACES), _CLUSTER_PLACE)
            starts.setdefault(body[0] + number(data, place), number(data, _find(data, (start, end), _CUE_TIME)) * tick)
    points = sorted(starts.items())
    (first, began), time = points[0], points[-1][1]
    usual = (time - began) / max(1, len(points) - 1)
    points.append(
        (offset if offset > first else size, began + seconds if seconds and began + seconds > time else time + usual)
    )
    return [((a, b), since, until - since) for (a, since), (b, until) in itertools.pairwise(points)]
