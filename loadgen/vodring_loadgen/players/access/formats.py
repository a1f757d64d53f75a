"""Reads a link trace in Sabre's format or Mahimahi's, which the first character tells apart."""

import io
import itertools
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

from vodring.scenario.data_file import number, parse_json, read_data, shown, values_of
from vodring_loadgen.players.access.trace import LinkTrace, Period

_SABRE_KEYS = ("duration_ms", "bandwidth_kbps", "latency_ms")
_PACKET = 1500  # bytes that one line of Mahimahi's lets pass
_DAY = 86_400_000  # milliseconds
_LEAST_RATE = 125.0  # bytes a second, on average; below it no view would ever end


def read_trace(path: Path, key: str) -> LinkTrace:
    return read_data(path, _parse, key)


def _parse(text: str) -> LinkTrace:
    is_json = text.lstrip()[0] in "[{"
    trace = LinkTrace(_sabre(text) if is_json else _mahimahi(text), has_latency=is_json)
    if trace.mean_rate < _LEAST_RATE:
        raise ValueError(f"its mean rate is {trace.mean_rate * 8:.3g} bit/s, and must be at least 1 kbit/s")
    return trace


def _sabre(text: str) -> list[Period]:
    listed = parse_json(text)
    if not isinstance(listed, list):
        hint = "; a movie belongs in catalog.movie" if "bitrates_kbps" in listed else ""
        raise ValueError(f"a trace in JSON is a list of periods, each with {', '.join(_SABRE_KEYS)}{hint}")
    periods = []
    for place, entry in enumerate(listed, 1):
        duration, rate, latency = values_of(entry, _SABRE_KEYS, f"period {place}")
        period = Period(
            number(duration, f"duration_ms of period {place}", 0, 365 * _DAY) / 1000,
            number(rate, f"bandwidth_kbps of period {place}", 0, 1e10) * 125,
            number(latency, f"latency_ms of period {place}", 0, 3_600_000) / 1000,
        )
        if period.duration >= 1e-9:
            periods.append(period)
    if not periods:
        raise ValueError("it has no period with a duration_ms above zero")
    return periods


def _mahimahi(text: str) -> Iterator[Period]:
    """A packet at millisecond t crosses between t - 1 and t. The trace repeats after its last line."""
    before = at_zero = 0
    times = _times(text)
    for time, lines in itertools.groupby(times):
        packets = sum(1 for _ in lines)
        if not time:
            at_zero = packets
            continue
        if time == times[-1]:
            packets += at_zero  # when it repeats, zero and the last time are the same moment
        if time - before > 1:
            yield Period((time - before - 1) / 1000, 0.0, 0.0)
        yield Period(0.001, packets * _PACKET * 1000.0, 0.0)
        before = time


def _times(text: str) -> Sequence[int]:
    times, last = array("q"), 0
    for place, line in enumerate(io.StringIO(text, newline=None), 1):
        if not (word := line.strip()) or word.startswith("#"):
            continue
        if not (word.isascii() and word.isdigit() and len(word) < 20):
            raise ValueError(
                f"line {place} is {shown(word)}; a trace has one whole number of milliseconds on each line "
                "(Mahimahi's format), or is a JSON list of periods (Sabre's)"
            )
        time = int(word)
        if time < last:
            raise ValueError(f"line {place} goes back from {last} to {time}; the lines are times, and must not fall")
        if time - last > _DAY:
            raise ValueError(f"line {place} follows a gap of more than a day; times are milliseconds from the start")
        times.append(time)
        last = time
    if not last:
        raise ValueError("it has no time above zero, so it has no length")
    return times
