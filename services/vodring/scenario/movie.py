"""Reads a movie file: the measured size of each segment in each rendition, in Sabre's format."""

import math
from pathlib import Path
from typing import NamedTuple

from vodring.scenario.data_file import number, parse_json, read_data, shown, values_of

MAX_RENDITIONS = 100
_KEYS = ("segment_duration_ms", "bitrates_kbps", "segment_sizes_bits")
_MOST_APART = 5  # times by which a rendition's real bit rate may differ from the declared one; bytes for bits is 8


class Movie(NamedTuple):
    segment: float  # seconds
    byte_rates: list[float]  # as declared, lowest first
    sizes: list[list[int]]  # bytes, by segment and then by rendition


def read_movie(path: Path) -> Movie:
    return read_data(path, _parse, "catalog.movie")


def _parse(text: str) -> Movie:
    duration, listed, rows = values_of(parse_json(text), _KEYS, "a movie")
    segment = number(duration, "segment_duration_ms", 20, 3_600_000) / 1000
    if not isinstance(listed, list) or not 0 < len(listed) <= MAX_RENDITIONS:
        raise ValueError(f"bitrates_kbps should list 1 to {MAX_RENDITIONS} bit rates")
    rates = [number(rate, "each of bitrates_kbps", 1, 1e8) * 125 for rate in listed]
    if len(set(rates)) < len(rates):
        raise ValueError("bitrates_kbps has the same bit rate twice")
    if not isinstance(rows, list) or not rows:
        raise ValueError(f"segment_sizes_bits should have a list for each segment, not {shown(rows)}")
    order = sorted(range(len(rates)), key=rates.__getitem__)
    sizes = [_sizes(row, order, f"segment {place} of segment_sizes_bits") for place, row in enumerate(rows, 1)]
    movie = Movie(segment, sorted(rates), sizes)
    _check_units(movie)
    return movie


def _sizes(row: object, order: list[int], where: str) -> list[int]:
    if not isinstance(row, list) or len(row) != len(order):
        found = len(row) if isinstance(row, list) else shown(row)
        raise ValueError(f"{where} should list {len(order)} sizes, one for each bit rate, not {found}")
    return [math.ceil(number(row[column], f"each size in {where}", 1, 1e13) / 8) for column in order]


def _check_units(movie: Movie) -> None:
    """One rendition may be far from its declared rate, as with a still picture. If all are, a unit is wrong."""
    seconds = movie.segment * len(movie.sizes)
    real = [sum(column) / seconds for column in zip(*movie.sizes, strict=True)]
    if not any(1 / _MOST_APART < rate / said < _MOST_APART for rate, said in zip(real, movie.byte_rates, strict=True)):
        raise ValueError(
            f"the segments of {movie.byte_rates[0] / 125:,.12g} kbit/s come to {real[0] / 125:,.4g} kbit/s; "
            "check that sizes are in bits, bit rates in kbit/s and the duration in milliseconds"
        )
