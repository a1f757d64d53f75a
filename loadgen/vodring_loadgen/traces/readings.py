"""Cells that can be read in two ways, such as 1.234 and 01/02/2024.

Both readings are kept until the whole file has been seen. A cell that allows only one of them (1.5, 31/01/2024)
settles the rest; if there is none, the user is asked. Nothing is guessed.
"""

import math
import re
import unicodedata
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vodring_loadgen.traces.names import decode_raw_bytes, tidy
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.workload.sampling import Floats

Pair = tuple[float, float]
"""A cell's value under each of a question's two answers; NaN where that answer cannot read it."""

UNREADABLE: Pair = (math.nan, math.nan)
_WITH_POINT = re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}|\d*)(?:\.\d*)?(?:e[+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:e[+-]?\d+)?")
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


@dataclass(frozen=True)
class Question:
    setting: str
    answers: tuple[str, str]
    doubt: str


DECIMAL_MARK = Question("decimal", (".", ","), "could have a decimal mark or a thousands separator")
DATE_ORDER = Question("date_order", ("day-first", "month-first"), "could have the day or the month first")


class Readings:
    """One column's cells."""

    def __init__(self, question: Question, answer: str | None) -> None:
        self._question = question
        self._given = None if answer is None else question.answers.index(answer)
        self.proven: set[int] = set()  # the answers that some cell needs
        self._values = array("d")
        self._open_rows, self._open_values = array("q"), array("d")  # cells with a second reading
        self._first_open = (0, "")  # line, text

    @property
    def leans_first(self) -> bool:
        return self._given == 0 or self.proven == {0}

    def extend(self, values: "array[float]") -> None:
        self._values.extend(values)

    def add(self, pair: Pair, line: int, text: str) -> None:
        first, second = pair
        if self._given is not None:
            first = pair[self._given]
        elif first == second:
            pass
        elif math.isnan(first):
            if not math.isnan(first := second):
                self.proven.add(1)
        elif math.isnan(second):
            self.proven.add(0)
        else:
            if not self._open_rows:
                self._first_open = (line, text)
            self._open_rows.append(len(self._values))
            self._open_values.append(second)
        self._values.append(first)

    def open_values(self) -> tuple[Floats, Floats]:
        """Both readings of the cells that have two."""
        return np.frombuffer(self._values)[np.frombuffer(self._open_rows, np.int64)], np.frombuffer(self._open_values)

    @property
    def first_open_text(self) -> str:
        return self._first_open[1]

    def settle(self, repairs: Repairs, hint: set[int] | None = None) -> Floats:
        """`hint` is what the rest of the file proves. It counts where this column proves nothing."""
        values = np.frombuffer(self._values)
        if self._open_rows:
            answers, question = self.proven or hint or set(), self._question
            if len(answers) != 1:
                line, text = self._first_open
                others = "other rows are written both ways" if answers else "no other row settles it"
                choice = " or ".join(f'"{answer}"' for answer in question.answers)
                problem = f"{quoted(text)} {question.doubt}, and {others}; set workload.{question.setting} to {choice}"
                raise repairs.error(problem, line)
            if answers == {1}:
                values[np.frombuffer(self._open_rows, np.int64)] = self._open_values
        values[np.isinf(values)] = np.nan
        return values


def plain(cell: str) -> str:
    """In lower case, with ordinary digits and spaces."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", tidy(decode_raw_bytes(cell))).replace("−", "-").replace("μ", "u")
    return cell.strip().lower()


def read_number(text: str) -> Pair:
    """With a decimal point, and with a decimal comma."""
    text = _GROUPING.sub("", text)
    try:
        return (
            float(text.replace(",", "")) if _WITH_POINT.fullmatch(text) else math.nan,
            float(text.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else math.nan,
        )
    except ValueError:  # no digits
        return UNREADABLE


def read_plain_numbers(cells: Sequence[str], numbers: Readings) -> "array[float] | None":
    """The fast way through many cells, if they are all whole or the decimal point is already known."""
    if not numbers.leans_first and not "".join(cells).isdigit():
        return None
    try:
        return array("d", map(float, cells))
    except ValueError:
        return None
