"""What every format gives: rows in chunks, with their cells by column."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

CHUNK = 2048  # rows
BLANK = ("", "-")


class Chunk(NamedTuple):
    """Never empty. The names may change from one chunk to the next."""

    lines: Sequence[int]  # on which each row starts
    names: tuple[str, ...]
    column: Callable[[int], Sequence[str]]  # by its place in `names`

    @classmethod
    def of_rows(cls, lines: Sequence[int], names: Iterable[str], rows: Sequence[Sequence[str]]) -> "Chunk":
        return cls(lines, tuple(names), lambda place: [row[place] for row in rows])

    @classmethod
    def of_columns(cls, lines: Sequence[int], columns: Mapping[str, Sequence[str]]) -> "Chunk":
        return cls(lines, tuple(columns), list(columns.values()).__getitem__)

    def sample(self, place: int) -> list[str]:
        """Some of a column's cells that are not blank."""
        return list(itertools.islice((cell for cell in self.column(place) if cell.strip() not in BLANK), 50))

    def without_first(self) -> "Chunk":
        return Chunk(self.lines[1:], self.names, lambda place: self.column(place)[1:])


class Records(NamedTuple):
    format: str
    chunks: Iterator[Chunk]
    header_line: int = 0
    separator: str = ","  # after a comma, or where the format is a program's own, a point is a decimal point


def numbered_blocks(lines: Iterator[str], first: int) -> Iterator[tuple[range, list[str]]]:
    while block := list(itertools.islice(lines, CHUNK)):
        yield range(first, first + len(block)), block
        first += len(block)
