"""Cuts a video into steps, in each of which every byte is worth the same.

A step is a fortieth of the video. The first is cut finer, because adaptive players change rendition most at the start.
A rendition's steps are whole segments, so some may be empty.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vodring.model.catalog import Video
from vodring.model.piece import Span

_WHOLE = 640
_MARKS = (0, 1, 2, 4, 8, *range(16, _WHOLE + 1, 16))
WIDTHS = np.diff(_MARKS) / _WHOLE  # of each step, as a share of the video
STEPS = len(WIDTHS)


@lru_cache(maxsize=16384)
def edges(video: Video) -> tuple[int, ...]:
    """Where each step starts, and then the video's size."""
    if segments := video.segments:
        return tuple(segments.offset(-(-mark * len(segments) // _WHOLE)) for mark in _MARKS)
    return tuple(-(-mark * video.size // _WHOLE) for mark in _MARKS)


def step_at(video: Video, offset: int) -> int:
    return min(bisect_right(edges(video), offset), STEPS) - 1


def step_around(video: Video, offset: int) -> Span:
    step, marks = step_at(video, offset), edges(video)
    return marks[step], marks[step + 1]


def coverage(video: Video, spans: Sequence[Span]) -> NDArray[np.floating]:
    """The share of each step that the spans cover. An empty step goes by the byte at its place."""
    marks = np.array(edges(video))
    starts = np.minimum(marks[:-1], video.size - 1)
    ends = np.maximum(marks[1:], starts + 1)
    covered = np.zeros(STEPS)
    for start, end in spans:
        covered += np.maximum(np.minimum(ends, end) - np.maximum(starts, start), 0)
    covered /= ends - starts
    return np.minimum(covered, 1.0)
