"""A column of names, such as video ids: each is kept once, and tidied once."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable

import numpy as np

from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.rows import Ints

_RAW_BYTES = re.compile("[\udc80-\udcff]+")  # what was not UTF-8, as surrogateescape leaves it
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0-\x08\x0e-\x1f\x7f\ufeff]")
_WHOLE_NUMBER = re.compile(r"(\d*|[1-9]\d{0,2}(?:[,.'\s]\d{3})+)(?:[.,]0{1,2})?")
_WESTERN = "cp1252"


class Names:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._column = array("i")

    def add(self, cell: str) -> None:
        self._column.append(self._numbers.setdefault(cell, len(self._numbers)))

    def extend(self, cells: Iterable[str]) -> None:
        numbers = self._numbers
        self._column.extend([numbers.setdefault(cell, len(numbers)) for cell in cells])

    def finish(
        self, repairs: Repairs, lines: Ints, rename: Callable[[list[str]], list[str]] = list
    ) -> tuple[Ints, list[str]]:
        """Each row's index into the names, or -1 where it has none."""
        column, names = np.frombuffer(self._column, np.int32), list(self._numbers)
        undecoded = np.array([has_raw_bytes(name) for name in names], dtype=bool)
        if undecoded.any():
            encoding = repairs.guessed_encoding = _guess_encoding([name for name in names if has_raw_bytes(name)])
            what = f"a name is not UTF-8 and was read as {encoding}; if it looks wrong, set workload.encoding"
            repairs.count_where(what, undecoded[column], lines)
            names = [decode_raw_bytes(name, encoding) for name in names]
        names = [tidy(name) for name in names]
        wholes = [match[1] for match in map(_WHOLE_NUMBER.fullmatch, names) if match]
        if len(wholes) == len(names):  # a spreadsheet or a data frame may have made 1200 into 1,200 or 1200.0
            names = [re.sub(r"\D", "", whole) for whole in wholes]
        merged = {"": -1}
        numbers = np.array([merged.setdefault(name, len(merged) - 1) for name in rename(names)], dtype=np.int32)
        numbers = numbers.astype(np.int16) if len(merged) < 2**15 - 1 else numbers
        return numbers[column], list(merged)[1:]


def has_raw_bytes(text: str) -> bool:
    return not text.isascii() and bool(_RAW_BYTES.search(text))


def decode_raw_bytes(text: str, encoding: str = _WESTERN) -> str:
    if not has_raw_bytes(text):
        return text
    if encoding == _WESTERN:  # byte by byte, which also mends UTF-8 with a stray letter in it
        return _RAW_BYTES.sub(lambda run: _raw(run[0]).decode(encoding, "backslashreplace"), text)
    return _raw(text).decode(encoding, "backslashreplace")


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()


def _raw(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _guess_encoding(names: list[str]) -> str:
    sample = _raw("\n".join(names[:2000]))
    high = sum(byte > 127 for byte in sample)
    if not re.search(rb"[\x80-\xff]{3}", sample) or high < len(sample) / 5:  # a few accents among Latin letters
        return _WESTERN
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    pages = [f"cp{page}" for page in (1251, 1250, 1252, 1253, 1254, 1255, 1256, 874, 932, 949, 950)]
    best = from_bytes(sample, cp_isolation=[*pages, "gb18030"]).best()
    return best.encoding if best else _WESTERN
