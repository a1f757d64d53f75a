"""Reads a movie file: the measured size of each segment in each rendition, in Sabre's format."""

import json
from pathlib import Path
from typing import NamedTuple


class Movie(NamedTuple):
    segment: float  # seconds
    byte_rates: list[float]  # as declared, lowest first
    sizes: list[list[int]]  # bytes, by segment and then by rendition


def read_movie(path: Path) -> Movie:
    movie = json.loads(path.read_bytes())
    sizes = [[-(-int(bits) // 8) for bits in row] for row in movie["segment_sizes_bits"]]
    return Movie(movie["segment_duration_ms"] / 1000, [rate * 125 for rate in movie["bitrates_kbps"]], sizes)
