"""A cache: the spans of each video that are reserved, and the bytes received for them so far.

Reservations never add up to more than the capacity, and only reserved bytes are kept, so a store cannot overflow.
"""

from collections.abc import Iterator

from vodring.model.catalog import Video
from vodring.model.piece import Piece, Span
from vodring.model.pieces import MOST_ISLANDS, Pieces
from vodring.model.spans import SpanSet


class Entry(Pieces):
    """One video in a store. What is reserved lies within [start, end); unless it is `scattered`, it is all of that."""

    __slots__ = ("end", "held", "read_bytes", "scattered", "start")

    def __init__(self, video: Video, holder: str) -> None:
        super().__init__(holder)
        self.start = self.end = self.held = 0
        self.read_bytes = 0  # served from it, which says what to keep when the cache shrinks
        self.scattered: SpanSet | None = None
        if video.segments:  # players that switch rendition leave gaps
            self.most_islands += len(video.segments)

    def reserved_within(self, start: int, end: int) -> list[Span]:
        if self.scattered is not None:
            return self.scattered.within(start, end)
        start, end = max(start, self.start), min(end, self.end)
        return [(start, end)] if start < end else []

    def scatter(self) -> SpanSet:
        if self.scattered is None:
            self.scattered = SpanSet()
            self.scattered.add(self.start, self.end)
        return self.scattered


class OverCapacityError(ValueError):
    pass


class Store:
    def __init__(self, capacity: int, owner: str = "") -> None:
        self.capacity = capacity
        self.owner = owner
        self.reserved = 0
        self.filled = 0
        self.entries: dict[Video, Entry] = {}

    def __iter__(self) -> Iterator[Video]:
        return iter(self.entries)

    @property
    def free(self) -> int:
        return self.capacity - self.reserved

    def held(self, video: Video) -> int:
        entry = self.entries.get(video)
        return entry.held if entry is not None else 0

    def span(self, video: Video) -> Span:
        entry = self.entries.get(video)
        return (entry.start, entry.end) if entry is not None else (0, 0)

    def holds(self, video: Video, start: int, end: int) -> bool:
        """Are all these bytes reserved?"""
        entry = self.entries.get(video)
        if entry is None:
            return False
        if entry.scattered is None:
            return entry.start <= start and end <= entry.end
        return entry.scattered.end_of(start) >= end

    def missing(self, video: Video, start: int, end: int) -> int:
        """How many of these bytes are not reserved."""
        entry = self.entries.get(video)
        reserved = entry.reserved_within(start, end) if entry is not None else ()
        return end - start - sum(last - first for first, last in reserved)

    def has(self, video: Video, start: int, end: int) -> bool:
        """Have all these bytes arrived?"""
        entry = self.entries.get(video)
        return entry is not None and entry.end_of(start) >= end

    def reserve(self, video: Video, start: int, end: int) -> None:
        """Makes [start, end) the video's only span, dropping the bytes outside it. An empty span drops the video."""
        self._grow(video, end - start - self.held(video))
        entry = self.entries.get(video)
        if start == end:
            if entry is not None:
                self.filled -= self.entries.pop(video).size
            return
        if entry is None:
            entry = self.entries[video] = Entry(video, self.owner)
        entry.start, entry.end, entry.held, entry.scattered = start, end, end - start, None
        self.filled -= entry.size
        entry.keep_only(start, end)
        self.filled += entry.size

    def add_span(self, video: Video, start: int, end: int) -> int:
        """Reserves [start, end) beside the video's other spans. Returns the bytes that this added."""
        if start == end:
            return 0
        entry = self.entries.get(video)
        if entry is None:
            entry = Entry(video, self.owner)
        spans, growth = entry.scatter(), 0
        for first, last in spans.gaps(start, end):
            growth += last - first
        if growth:
            self._grow(video, growth)
            spans.add(start, end)
            entry.held, (entry.start, entry.end) = spans.size, spans.extent
            entry.most_islands += 2
            self.entries[video] = entry
        return growth

    def drop_span(self, video: Video, start: int, end: int) -> int:
        """Returns the bytes that this freed."""
        entry = self.entries.get(video)
        if entry is None:
            return 0
        spans, filled = entry.scatter(), entry.size
        spans.remove(start, end)
        if freed := entry.held - spans.size:
            entry.remove(start, end)
            entry.held, (entry.start, entry.end) = spans.size, spans.extent
            entry.most_islands = max(entry.most_islands - 2, MOST_ISLANDS + 2 * len(spans))
            self.reserved -= freed
            self.filled -= filled - entry.size
            if not entry.held:
                del self.entries[video]
        return freed

    def fill(self, video: Video, piece: Piece) -> int:
        """Keeps the parts of a passing piece that are reserved and missing, and returns their size."""
        entry = self.entries.get(video)
        if entry is None or piece.start >= entry.end or piece.end <= entry.start:
            return 0
        before = entry.size
        for start, end in entry.reserved_within(piece.start, piece.end):
            entry.keep(piece, start, end)
        self.filled += entry.size - before
        return entry.size - before

    def _grow(self, video: Video, growth: int) -> None:
        if growth > self.capacity - self.reserved:
            raise OverCapacityError(
                f"{growth} more bytes for video {video.id} do not fit in the {self.free} that are free"
            )
        self.reserved += growth
