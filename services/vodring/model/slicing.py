"""How `caching.slice` cuts a video: into equal slices from its first byte, or into its segments."""

from typing import Literal

from vodring.model.catalog import Video
from vodring.model.piece import Span

# A long request is served a window of slices at a time, so that little is fetched for a viewer who leaves.
_WINDOW_BLOCKS = 8
_WINDOW_SLICES = 64


class Slicing:
    __slots__ = ("_by_segment", "_size", "_window", "run")

    def __init__(self, size: int | Literal["segment"], block: int, run: int = 1) -> None:
        """A video without segments is cut into blocks. Policies and hashing see `run` slices as one."""
        self._by_segment = size == "segment"
        self._size = block if size == "segment" else size
        self._window = _WINDOW_BLOCKS * block * run
        self.run = run

    def widen(self, video: Video, start: int, end: int) -> Span:
        """The whole slices that cover [start, end)."""
        if self._by_segment and (segments := video.segments) is not None:
            return segments.offset(segments.index_at(start)), segments.offset(segments.index_at(end - 1) + 1)
        return start - start % self._size, min(video.size, end + -end % self._size)

    def window(self, video: Video, start: int, end: int) -> list[Span]:
        """The first of the slices that [start, end) touches, in order: at least one."""
        run, slices = self.run, list[Span]()
        if end > start + self._window:
            end = start + self._window
        if self._by_segment and (segments := video.segments) is not None:
            index = segments.index_at(start) // run * run
            first = segments.offset(index)
            while first < end and len(slices) < _WINDOW_SLICES:
                index = min(index + run, len(segments))
                if (last := segments.offset(index)) > first:
                    slices.append((first, last))
                first = last
            return slices
        size, whole = self._size * run, video.size
        start -= start % size
        for first in range(start, min(end, start + size * _WINDOW_SLICES), size):
            slices.append((first, first + size if first + size < whole else whole))
        return slices
