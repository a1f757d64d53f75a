"""A cache: one reserved run [start, end) per video, and the bytes received for it so far.

Reservations never add up to more than the capacity, and only reserved bytes are kept, so a store cannot overflow.
"""

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter

from vodring.model.catalog import Video
from vodring.model.piece import Piece, Span

_LONGEST_JOIN = 2**20  # bytes in memory: large enough for one write a range, small enough to copy quickly
_MOST_ISLANDS = 16  # separate filled spans in a run, so that scattered tiny ranges cannot grow the index
_end = attrgetter("end")


class Pieces:
    """The received parts of one video, in order and without overlap."""

    __slots__ = ("_pieces", "size", "spans")

    def __init__(self) -> None:
        self._pieces: list[Piece] = []
        self.spans: list[Span] = []  # the same, with neighbours merged; replaced, never changed in place
        self.size = 0

    def read(self, start: int, end: int) -> Piece | None:
        """The first piece of [start, end), if the byte at `start` is here."""
        index = bisect_right(self._pieces, start, key=_end)
        if index == len(self._pieces) or (piece := self._pieces[index]).start > start:
            return None
        return piece.cut(start, min(end, piece.end))

    def has(self, start: int, end: int) -> bool:
        for first, last in self.spans:
            if first <= start and end <= last:
                return True
        return start == end

    def gaps(self, start: int, end: int) -> list[Span]:
        gaps = []
        for first, last in self.spans:
            if first >= end:
                break
            if first > start:
                gaps.append((start, first))
            start = max(start, last)
        if start < end:
            gaps.append((start, end))
        return gaps

    def add(self, piece: Piece, start: int, end: int, holder: str) -> None:
        """Keeps what is missing of `piece` within [start, end)."""
        for first, last in self.gaps(max(start, piece.start), min(end, piece.end)):
            touching = [span for span in self.spans if span[1] == first or span[0] == last]
            if not touching and len(self.spans) >= _MOST_ISLANDS:
                continue
            merged = (min(first, touching[0][0]), max(last, touching[-1][1])) if touching else (first, last)
            self.spans = sorted([merged, *(span for span in self.spans if span not in touching)])
            self.size += last - first
            self._insert(_owned(piece, first, last, holder))

    def _insert(self, piece: Piece) -> None:
        pieces = self._pieces
        index = stop = bisect_right(pieces, piece.start, key=_end)
        while index and (joined := _join(pieces[index - 1], piece)):
            index, piece = index - 1, joined
        while stop < len(pieces) and (joined := _join(piece, pieces[stop])):
            stop, piece = stop + 1, joined
        pieces[index:stop] = [piece]

    def keep_only(self, start: int, end: int) -> None:
        if self.spans and (self.spans[0][0] < start or self.spans[-1][1] > end):
            self._pieces = [
                _owned(piece, max(start, piece.start), min(end, piece.end), piece.holder)
                for piece in self._pieces
                if max(start, piece.start) < min(end, piece.end)
            ]
            self.spans = [(max(start, a), min(end, b)) for a, b in self.spans if max(start, a) < min(end, b)]
            self.size = sum(b - a for a, b in self.spans)


def _owned(piece: Piece, start: int, end: int, holder: str) -> Piece:
    """A part that does not keep a larger buffer alive."""
    part = piece.cut(start, end)
    part.holder = holder
    if isinstance(part.data, memoryview):
        part.data = part.data.tobytes()
    return part


def _join(left: Piece, right: Piece) -> Piece | None:
    if left.end != right.start:
        return None
    if left.data is None or right.data is None:
        return Piece(left.start, right.end, left.holder)
    # Joining only pieces of like size copies each byte a logarithmic number of times.
    shorter, longer = sorted((len(left.data), len(right.data)))
    if longer + shorter > _LONGEST_JOIN or longer > 2 * shorter + 4096:
        return None
    return Piece(left.start, right.end, left.holder, b"".join((left.data, right.data)), left.shrink)


class Run(Pieces):
    __slots__ = ("end", "start")

    def __init__(self, start: int, end: int) -> None:
        super().__init__()
        self.start, self.end = start, end


class OverCapacityError(ValueError):
    pass


class Store:
    def __init__(self, capacity: int, owner: str = "") -> None:
        self.capacity = capacity
        self.owner = owner
        self.reserved = 0
        self.filled = 0
        self.runs: dict[Video, Run] = {}

    def __iter__(self) -> Iterator[Video]:
        return iter(self.runs)

    @property
    def free(self) -> int:
        return self.capacity - self.reserved

    def held(self, video: Video) -> int:
        run = self.runs.get(video)
        return run.end - run.start if run else 0

    def span(self, video: Video) -> Span:
        run = self.runs.get(video)
        return (run.start, run.end) if run else (0, 0)

    def has(self, video: Video, start: int, end: int) -> bool:
        """Have all these bytes arrived?"""
        run = self.runs.get(video)
        return run is not None and run.has(start, end)

    def reserve(self, video: Video, start: int, end: int) -> None:
        """Makes [start, end) the video's run, dropping the bytes outside it. An empty span drops the video."""
        growth = end - start - self.held(video)
        if growth > self.free:
            raise OverCapacityError(
                f"{growth} more bytes for video {video.id} do not fit in the {self.free} that are free"
            )
        self.reserved += growth
        run = self.runs.get(video)
        if run is None:
            if start < end:
                self.runs[video] = Run(start, end)
            return
        self.filled -= run.size
        if start == end:
            del self.runs[video]
        else:
            run.start, run.end = start, end
            run.keep_only(start, end)
            self.filled += run.size

    def fill(self, video: Video, piece: Piece) -> bool:
        """Keeps the part of a passing piece that is reserved and missing. True if there was any."""
        run = self.runs.get(video)
        if run is None or piece.start >= run.end or piece.end <= run.start:
            return False
        before = run.size
        run.add(piece, run.start, run.end, self.owner)
        self.filled += run.size - before
        return run.size > before
