"""The record of one trace's reading: the columns used, and all that was repaired, skipped or guessed on the way.

Lines are numbered through all of the trace's files, and turned back into a file and its own line for a message.
"""

from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodring.errors import InputError
from vodring_loadgen.workload.sampling import Flags

MAX_ROWS = 20_000_000


class UnknownFormatError(InputError):
    """The file is no trace at all. Among several files, such a one is left out."""


class Repairs:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = path  # the one being read
        self.place = "line"  # what the files are counted in
        self.lines_read = 0
        self.rows = 0  # that were readable as rows
        self.guessed_encoding: str | None = None
        self.formats: dict[str, int] = {}  # files of each
        self.columns: dict[str, str | None] = {}  # each one's role; None if it was ignored
        self.guessed: list[dict[str, str]] = []
        self.left_out: list[str] = []  # sentences about whole files
        self._counts: dict[str, tuple[int, int]] = {}  # what happened -> rows, first line
        self._routine: set[str] = set()
        self._files: list[Path] = []
        self._lines_before: list[int] = []

    def start_file(self, file: Path) -> None:
        self.file = file
        self._files.append(file)
        self._lines_before.append(self.lines_read)

    def use_columns(self, names: Iterable[str], roles: dict[str, int]) -> None:
        by_place = {place: role for role, place in roles.items()}
        for place, name in enumerate(names):
            if name := printable(name.strip()):
                self.columns[name] = by_place.get(place) or self.columns.get(name)

    def count(self, what: str, line: int, rows: int = 1, routine: bool = False) -> None:
        """What is `routine` happens in every sound log, and is a note instead of a warning."""
        before, first = self._counts.get(what, (0, line))
        self._counts[what] = (before + rows, min(first, line))
        if routine:
            self._routine.add(what)

    def count_where(self, what: str, which: Flags, lines: NDArray[np.integer[Any]], routine: bool = False) -> None:
        if which.any():
            self.count(what, int(lines[which].min()), int(np.count_nonzero(which)), routine)

    def count_unreadable(self, why: str, line: int) -> None:
        """A line that never became a row."""
        self.count(f"skipped, as {why}", line)
        self.rows += 1

    def guess(self, what: str, setting: str, advice: str) -> None:
        guess = {"what": what, "setting": f"workload.{setting}", "advice": advice}
        if guess not in self.guessed:
            self.guessed.append(guess)

    def skipped(self) -> dict[str, int]:
        """Rows, by the reason."""
        mark = "skipped, as "
        return {what.removeprefix(mark): rows for what, (rows, _) in self._counts.items() if what.startswith(mark)}

    def summary(self) -> list[str]:
        return [self._word(what)[1] for what in self._counts]

    def warnings(self) -> list[str]:
        return self.left_out + self._sentences(what for what in self._counts if what not in self._routine)

    def notes(self) -> list[str]:
        return self._sentences(what for what in self._counts if what in self._routine)

    def error(self, problem: str, line: int | None = None, kind: type[InputError] = InputError) -> InputError:
        if not line:
            return kind(f"{self.file}: {problem}")
        file, number = self._locate(line)
        return kind(f"{file}: {self.place} {number}: {problem}")

    def check_length(self, rows: int) -> None:
        if rows > MAX_ROWS:
            raise self.error(f"a trace may have {MAX_ROWS:,} rows at most; cut it to the period that you need")

    def _locate(self, line: int) -> tuple[Path, int]:
        place = bisect_left(self._lines_before, line) - 1
        return self._files[place], line - self._lines_before[place]

    def _word(self, what: str) -> tuple[Path, str]:
        rows, first = self._counts[what]
        file, number = self._locate(first)
        return file, f"{self.place} {number}{f' and {rows - 1:,} more' if rows > 1 else ''} ({rows:,} in all): {what}"

    def _sentences(self, kinds: Iterable[str]) -> list[str]:
        return [f"{printable(file.name)}, {sentence}." for file, sentence in map(self._word, kinds)]


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def quoted(text: str) -> str:
    """A piece of the file, safe to print."""
    return f'"{printable(text[:60])}{"..." if len(text) > 60 else ""}"'
