"""How `caching.slice` cuts a video: into equal slices from its first byte, or into its segments."""

import itertools
from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import Literal

from vodring.model.catalog import Video
from vodring.model.piece import Span

# A long request is served a window of slices at a time, so that little is fetched for a viewer who leaves.
_WINDOW_BLOCKS = 8
_WINDOW_SLICES = 64
_CUTS_KEPT = 512  # videos


class Slicing:
    __slots__ = ("_block", "_by_segment", "_size", "_window", "run", "run_cuts")

    def __init__(self, size: int | Literal["segment"], block: int, run: int = 1) -> None:
        """A video without segments is cut into blocks. Policies and hashing see up to `run` slices as one."""
        self._by_segment = size == "segment"
        self._size = block if size == "segment" else size
        self._window = _WINDOW_BLOCKS * block
        self._block = block
        self.run_cuts = lru_cache(_CUTS_KEPT)(self._find_run_cuts)
        self.run = run

    def widen(self, video: Video, start: int, end: int) -> Span:
        """The whole slices that cover [start, end)."""
        if self._by_segment and (segments := video.segments) is not None:
            return segments.offset(segments.index_at(start)), segments.offset(segments.index_at(end - 1) + 1)
        return start - start % self._size, min(video.size, end + -end % self._size)

    def window(self, video: Video, start: int, end: int) -> list[Span]:
        """The first of the slices that [start, end) touches, in order: at least one."""
        if self.run > 1:
            cuts = self.run_cuts(video)
            cuts = cuts[bisect_right(cuts, start) - 1 : bisect_left(cuts, end) + 1]
            return list(itertools.pairwise(cuts[: _WINDOW_SLICES + 1]))
        slices = list[Span]()
        if end > start + self._window:
            end = start + self._window
        if self._by_segment and (segments := video.segments) is not None:
            index = segments.index_at(start)
            first = segments.offset(index)
            while first < end and len(slices) < _WINDOW_SLICES:
                index += 1
                if (last := segments.offset(index)) > first:
                    slices.append((first, last))
                first = last
            return slices
        size, whole = self._size, video.size
        start -= start % size
        for first in range(start, min(end, start + size * _WINDOW_SLICES), size):
            slices.append((first, first + size if first + size < whole else whole))
        return slices

    def count(self, video: Video) -> int:
        return len(video.segments) if self._by_segment and video.segments else -(-video.size // self._size)

    def _find_run_cuts(self, video: Video) -> list[int]:
        """Where the runs start, and the video's end. What a viewer needs to start playing is a run of its own."""
        segments, count = video.segments, self.count(video)
        by_segment = segments if self._by_segment else None
        opening = 1 if by_segment else -(-(segments.offset(1) if segments else self._block) // self._size)
        rest = max(0, count - opening)
        runs = -(-rest // self.run)
        places = [0, *(opening + rest * number // runs for number in range(runs))]
        starts = map(by_segment.offset, places) if by_segment else (place * self._size for place in places)
        return list(dict.fromkeys((*starts, video.size)))
