"""The received parts of one video: which they are and, live, their bytes."""

from collections.abc import Iterator

from vodring.model.piece import Piece, Span
from vodring.model.spans import SortedOffsets, SpanSet

_LONGEST_JOIN = 2**20  # bytes in memory: large enough for one write a range, small enough to copy quickly
MOST_ISLANDS = 16  # separate spans, so that scattered tiny ranges cannot grow the index


class Pieces(SpanSet):
    __slots__ = ("_buffers", "_holder", "most_islands")

    def __init__(self, holder: str) -> None:
        super().__init__()
        self.most_islands = MOST_ISLANDS
        self._holder = holder
        self._buffers: _Buffers | None = None  # None in virtual time

    def read(self, start: int, end: int) -> Piece | None:
        """The first piece of [start, end), if the byte at `start` is here."""
        if self._buffers is not None:
            return self._buffers.read(start, end)
        last = self.end_of(start)
        return Piece(start, last if last < end else end, self._holder) if last > start else None

    def pieces(self, start: int, end: int) -> Iterator[Piece]:
        """All that is here of [start, end), in order."""
        for first, last in self.within(start, end):
            while first < last and (piece := self.read(first, last)):
                yield piece
                first = piece.end

    def keep(self, piece: Piece, start: int, end: int) -> None:
        """Keeps what is missing of `piece` within [start, end)."""
        for first, last in self._parts(max(start, piece.start), min(end, piece.end), 0):
            if len(self) >= self.most_islands and not self.within(first - 1, last + 1):
                continue
            self.size += last - first
            self._set(first, last, 0)
            if piece.data is not None:
                self._buffers = self._buffers or _Buffers()
                self._buffers.insert(_owned(piece, first, last, self._holder))

    def remove(self, start: int, end: int) -> None:
        super().remove(start, end)
        if self._buffers is not None and start < end:
            self._buffers.remove(start, end)

    def keep_only(self, start: int, end: int) -> None:
        first, last = self.extent
        if first < start:
            self.remove(first, start)
        if last > end:
            self.remove(end, last)

    @property
    def spans(self) -> list[Span]:
        return self.first(len(self))


class _Buffers(SortedOffsets):
    """Pieces that do not overlap, by their ends."""

    __slots__ = ("_by_end",)

    def __init__(self) -> None:
        super().__init__()
        self._by_end: dict[int, Piece] = {}

    def read(self, start: int, end: int) -> Piece | None:
        index = self._rank(self._offsets, start)
        if index == len(self._offsets) or (piece := self._by_end[self._offsets[index]]).start > start:
            return None
        return piece.cut(start, min(end, piece.end))

    def insert(self, piece: Piece) -> None:
        ends, by_end = self._offsets, self._by_end
        first = stop = self._rank(ends, piece.start)
        while first and (joined := _join(by_end[ends[first - 1]], piece)):
            first, piece = first - 1, joined
        while stop < len(ends) and (joined := _join(piece, by_end[ends[stop]])):
            stop, piece = stop + 1, joined
        self._swap(first, stop, [piece])

    def remove(self, start: int, end: int) -> None:
        ends, by_end = self._offsets, self._by_end
        first, stop = self._rank(ends, start), self._rank(ends, end)
        if stop < len(ends) and by_end[ends[stop]].start < end:
            stop += 1
        if first < stop:
            head, tail = by_end[ends[first]], by_end[ends[stop - 1]]
            kept = [_owned(head, head.start, start, head.holder)] if head.start < start else []
            kept += [_owned(tail, end, tail.end, tail.holder)] if tail.end > end else []
            self._swap(first, stop, kept)

    def _swap(self, first: int, stop: int, pieces: list[Piece]) -> None:
        for end in self._offsets[first:stop]:
            del self._by_end[end]
        for piece in pieces:
            self._by_end[piece.end] = piece
        self._replace(first, stop, [piece.end for piece in pieces])


def _owned(piece: Piece, start: int, end: int, holder: str) -> Piece:
    """A part that does not keep a larger buffer alive."""
    part = piece.cut(start, end)
    part.holder = holder
    if isinstance(part.data, memoryview):
        part.data = part.data.tobytes()
    return part


def _join(left: Piece, right: Piece) -> Piece | None:
    if left.end != right.start or left.data is None or right.data is None:
        return None
    # Joining only pieces of like size copies each byte a logarithmic number of times.
    shorter, longer = sorted((len(left.data), len(right.data)))
    if longer + shorter > _LONGEST_JOIN or longer > 2 * shorter + 4096:
        return None
    return Piece(left.start, right.end, left.holder, b"".join((left.data, right.data)), left.shrink)
