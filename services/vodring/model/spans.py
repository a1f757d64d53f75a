"""Sets of byte spans. A step costs the logarithm of the spans held, plus the spans that it touches."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

from sortedcontainers import SortedList

from vodring.model.piece import Span

_LONGEST_LIST = 4096  # offsets; up to here, shifting a plain list is quicker than keeping a tree


class SortedOffsets:
    __slots__ = ("_offsets", "_rank")

    def __init__(self) -> None:
        self._offsets: Any = []
        self._rank: Callable[[Any, int], int] = bisect_right  # how many offsets are at most the one given

    def _replace(self, first: int, stop: int, offsets: Sequence[int]) -> None:
        """Puts `offsets` in place of those with the indices [first, stop)."""
        if self._rank is not bisect_right:
            del self._offsets[first:stop]
            for offset in offsets:
                self._offsets.add(offset)
            return
        self._offsets[first:stop] = offsets
        if len(self._offsets) > _LONGEST_LIST:
            self._offsets, self._rank = SortedList(self._offsets), SortedList.bisect_right


class SpanSet(SortedOffsets):
    """Spans that touch are merged. Their starts have the even indices, and their ends the odd ones."""

    __slots__ = ("size",)

    def __init__(self) -> None:
        self._offsets = []
        self._rank = bisect_right
        self.size = 0  # bytes

    def __len__(self) -> int:
        return len(self._offsets) // 2

    @property
    def extent(self) -> Span:
        return (self._offsets[0], self._offsets[-1]) if self._offsets else (0, 0)

    def first(self, most: int) -> list[Span]:
        return _pairs(self._offsets[: 2 * most])

    def last(self) -> Span:
        return self._offsets[-2], self._offsets[-1]

    def end_of(self, offset: int) -> int:
        """The end of the span that has this byte; `offset` itself if none has."""
        index = self._rank(self._offsets, offset)
        return self._offsets[index] if index & 1 else offset

    def has(self, start: int, end: int) -> bool:
        return self.end_of(start) >= end

    def within(self, start: int, end: int) -> list[Span]:
        """The parts of [start, end) that are in the set."""
        return self._parts(start, end, 1)

    def gaps(self, start: int, end: int) -> list[Span]:
        """The parts of [start, end) that are not."""
        return self._parts(start, end, 0)

    def add(self, start: int, end: int) -> None:
        for first, last in self._parts(start, end, 0):
            self.size += last - first
        self._set(start, end, 0)

    def remove(self, start: int, end: int) -> None:
        for first, last in self._parts(start, end, 1):
            self.size -= last - first
        self._set(start, end, 1)

    def sketch(self, most: int) -> list[Span]:
        """For drawing: the spans, or if there are more than `most`, those of `2 * most` even cells that are held."""
        if len(self) <= most:
            return self.first(most)
        (start, end), cells, sketch = self.extent, 2 * most, SpanSet()
        for cell in range(cells):
            left, right = start + (end - start) * cell // cells, start + (end - start) * (cell + 1) // cells
            probe = left + int((right - left) * (cell * 0.618034 % 1))  # uneven, so that a regular pattern shows
            if self.end_of(probe) > probe:
                sketch.add(left, right)
        return sketch.first(most)

    def _parts(self, start: int, end: int, parity: int) -> list[Span]:
        if start >= end:
            return []
        offsets = self._offsets
        first, stop = self._rank(offsets, start), self._rank(offsets, end - 1)
        if first == stop:
            return [(start, end)] if first & 1 == parity else []
        cuts = offsets[first:stop]
        if first & 1 == parity:
            cuts.insert(0, start)
        if stop & 1 == parity:
            cuts.append(end)
        return _pairs(cuts)

    def _set(self, start: int, end: int, parity: int) -> None:
        if start < end:
            first, stop = self._rank(self._offsets, start - 1), self._rank(self._offsets, end)
            edges = [start] if first & 1 == parity else []
            if stop & 1 == parity:
                edges.append(end)
            self._replace(first, stop, edges)


def _pairs(offsets: list[int]) -> list[Span]:
    return [(offsets[0], offsets[1])] if len(offsets) == 2 else list(zip(offsets[::2], offsets[1::2], strict=True))
