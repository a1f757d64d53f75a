"""Reads the small data files that a scenario names. Every fault is a ValueError that says what is wrong."""

import json
import stat
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from vodring.errors import InputError
from vodring.scenario.encoding import marked_encoding
from vodring.scenario.section import suggest

T = TypeVar("T")

MAX_BYTES = 32 * 2**20
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")


def read_data(path: Path, parse: Callable[[str], T], key: str) -> T:
    """What `parse` makes of the file's text, which is read once while it stays the same. `key` named the file."""
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise ValueError("it is a folder, not a file" if path.is_dir() else "it is not an ordinary file")
        if found.st_size > MAX_BYTES:
            raise ValueError(f"it may be {MAX_BYTES // 2**20} MiB at most; is this the right file?")
        parsed: T = _parsed(path, parse, (found.st_mtime_ns, found.st_ctime_ns, found.st_size))
    except OSError as error:
        raise InputError(f"{key}: {path}: cannot read it: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{key}: {path}: {error}") from None
    return parsed


@lru_cache(maxsize=16)
def _parsed(path: Path, parse: Callable[[str], Any], version: object) -> Any:
    raw = path.read_bytes()
    if raw.startswith(_PACKED):
        raise ValueError("it is compressed; unpack it first")
    # Only numbers and fixed keys are used, so a comment in an unknown code page does no harm.
    text = raw.decode(marked_encoding(raw) or "utf-8", errors="replace").lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise ValueError("it is empty")
    return parse(text)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        raise ValueError(f"the key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice")
    return table


def values_of(table: object, keys: Iterable[str], where: str) -> list[Any]:
    """Other keys are ignored."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} should be an object with {', '.join(keys)}, not {shown(table)}")
    for key in keys:
        if key not in table:
            near = suggest(key, [name[:40] for name in table if name not in keys][:30])
            hint = near.replace("did you mean", "; is it misspelt as") if near.startswith("did") else ""
            raise ValueError(f'{where} has no "{key}"{hint}')
    return [table[key] for key in keys]


def number(value: object, where: str, least: float, most: float) -> float:
    if not isinstance(value, float) or not least <= value <= most:
        raise ValueError(f"{where} should be a number from {least:,.12g} to {most:,.0f}, not {shown(value)}")
    return value


def shown(value: object) -> str:
    """Short enough for a message."""
    if isinstance(value, list | dict):
        return ("a list" if value else "an empty list") if isinstance(value, list) else "an object"
    text = f"{value:.12g}" if isinstance(value, float) else json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."
