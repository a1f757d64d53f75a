"""Generated titles: every one in the renditions of `catalog.ladder`, or with a movie file's measured sizes."""

import itertools
import math
from collections.abc import Sequence

from vodring.model.segments import EvenSegments, ListedSegments, Segments
from vodring.scenario.movie import Movie


def even_segments(duration: float, byte_rate: float, segment: float) -> Segments:
    count, each = max(1, math.ceil(duration / segment - 1e-9)), max(1, round(byte_rate * segment))
    last = max(1, round((duration - (count - 1) * segment) * byte_rate))
    return EvenSegments(count, each, segment, (count - 1) * each + last, duration)


def measured_segments(movie: Movie) -> Sequence[Segments]:
    """One for each rendition."""
    times = [index * movie.segment for index in range(len(movie.sizes) + 1)]
    return [ListedSegments([0, *itertools.accumulate(sizes)], times) for sizes in zip(*movie.sizes, strict=True)]
