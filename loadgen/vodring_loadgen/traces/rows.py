"""What every reader hands over: the trace as arrays, and a count of all that was repaired or skipped on the way."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from vodring.errors import InputError
from vodring_loadgen.workload.sampling import Flags, Floats, Indices

MAX_ROWS = 20_000_000


@dataclass
class Rows:
    """One entry a view in each array, in the file's order. NaN, and -1 for a name, stand for "not given"."""

    lines: Indices
    times: Floats  # seconds from any origin
    videos: Indices  # into video_ids
    video_ids: list[str]
    sizes: Floats | None = None  # bytes
    sizes_estimated: Flags | None = None
    proxies: Indices | None = None  # into proxy_labels
    proxy_labels: list[str] | None = None
    watched: Floats | None = None
    watched_units: Indices | None = None  # SHARE, SECONDS or BYTES

    def take(self, which: Flags | Indices) -> "Rows":
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {name: c[which] for name, c in columns.items() if isinstance(c, np.ndarray)}
        return replace(self, **taken)


SHARE, SECONDS, BYTES = range(3)


class Repairs:
    """Words one trace's warnings and errors."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.place = "line"  # what the file is counted in
        self.guessed_encoding: str | None = None
        self._counts: dict[str, tuple[int, int]] = {}  # what happened -> rows, first line

    def count(self, what: str, line: int, rows: int = 1) -> None:
        before, first = self._counts.get(what, (0, line))
        self._counts[what] = (before + rows, min(first, line))

    def count_where(self, what: str, which: Flags, lines: Indices) -> None:
        if which.any():
            self.count(what, int(lines[which].min()), int(which.sum()))

    def skip(self, why: str, which: Flags, rows: Rows) -> Rows:
        self.count_where(f"skipped, as {why}", which, rows.lines)
        return rows.take(~which) if which.any() else rows

    def summary(self) -> list[str]:
        return [
            f"{self.place} {first}{f' and {rows - 1:,} more ({rows:,} in all)' if rows > 1 else ' (1 in all)'}: {what}"
            for what, (rows, first) in self._counts.items()
        ]

    def warnings(self) -> list[str]:
        return [f"{self.path.name}, {sentence}." for sentence in self.summary()]

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}: {f'{self.place} {line}: ' if line else ''}{problem}")

    def check_length(self, rows: int) -> None:
        if rows > MAX_ROWS:
            raise self.error(f"a trace may have {MAX_ROWS:,} rows at most; cut it to the period that you need")


def quoted(text: str) -> str:
    """A piece of the file, safe to print."""
    shown = "".join(letter if letter.isprintable() else "\ufffd" for letter in text[:60])
    return f'"{shown}{"..." if len(text) > 60 else ""}"'


def largest_by_video(videos: Indices, amounts: Floats, count: int) -> Floats:
    """Zero for a video that has none."""
    largest = np.zeros(count)
    np.fmax.at(largest, videos, amounts)
    return largest
