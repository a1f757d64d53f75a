"""One JSON object a line. Fields inside fields get dotted names, like `request.headers.Range`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from vodring_loadgen.traces.records import Chunk, numbered_blocks
from vodring_loadgen.traces.repairs import Repairs

_DEEPEST = 5
_MOST_FIELDS = 500
_decode = json.JSONDecoder(strict=False).raw_decode

Object = dict[str, Any]


def objects_in(line: str) -> list[Object]:
    """Whatever stands before the first brace is a prefix. A line may also be a short array of objects."""
    start = 0 if line.startswith("[{") else line.find("{")
    if start < 0:
        return []
    if "\\x" in line:  # nginx writes bytes so, unless its log_format says escape=json
        line = line[:start] + line[start:].replace("\\\\", "\\u005c").replace("\\x", "%")
    try:
        found = _decode(line, start)[0]
    except (ValueError, RecursionError):
        return []
    if isinstance(found, dict):
        found = found["records"] if isinstance(found.get("records"), list) else [found]  # Azure's batches
    return [item for item in found if item and isinstance(item, dict)]


def is_json_lines(sample: list[str]) -> bool:
    """A table with JSON in one of its columns is not."""
    filled = [line for line in sample[:200] if line.strip()]
    whole = [line for line in filled if line.rstrip(" \n,]").endswith("}") and objects_in(line)]
    before = [line[: line.find("{")] for line in whole]
    return any(not text.strip("[ ") for text in before) or (
        2 * sum(text.endswith((" ", ":", "\t")) for text in before) > len(filled) and filled[0] in whole
    )


def read_json_lines(text: Iterator[str], first: int, repairs: Repairs) -> Iterator[Chunk]:
    paths: dict[tuple[str, ...], None] = {}  # all so far, since some vendors leave out empty fields
    for numbers, block in numbered_blocks(text, first):
        lines: list[int] = []
        objects: list[Object] = []
        for number, line in zip(numbers, block, strict=True):
            found = objects_in(line)
            objects += found
            lines += [number] * len(found)
            if not found and line.strip(" \t\n\x1a[],"):
                repairs.count_unreadable("it is not a JSON object", number)
        if objects:
            yield chunk_of_objects(lines, objects, paths)


def chunk_of_objects(lines: Sequence[int], objects: list[Object], paths: dict[tuple[str, ...], None]) -> Chunk:
    _find_paths(objects, (), paths)
    known = list(paths)

    def column(place: int) -> list[str]:
        values: list[Any] = objects
        for key in known[place]:
            values = [value.get(key) if type(value) is dict else None for value in values]
        return as_text(values)

    return Chunk(lines, tuple(".".join(path) for path in known), column)


def as_text(values: list[Any]) -> list[str]:
    cells = [value if type(value) is str else _text(value) for value in values]
    if not "".join(cells).isascii():  # JSON can spell half of a surrogate pair, which nothing else can hold
        return [cell if cell.isascii() else _whole_letters(cell) for cell in cells]
    return cells


def _whole_letters(cell: str) -> str:
    try:
        cell.encode("utf-8", "surrogateescape")
    except UnicodeError:
        return cell.encode("utf-8", "replace").decode()
    return cell


def _text(value: Any) -> str:
    if isinstance(value, list):  # a header's lines
        return ", ".join(str(item) for item in value if isinstance(item, str | int | float))
    return "" if value is None or isinstance(value, dict) else str(value)


def _find_paths(objects: list[Object], above: tuple[str, ...], paths: dict[tuple[str, ...], None]) -> None:
    merged: Object = {}
    for found in objects:
        merged.update(found)
    for key, value in merged.items():
        if len(paths) >= _MOST_FIELDS:
            return
        inner = [] if isinstance(value, str | int | float) else [o[key] for o in objects if type(o.get(key)) is dict]
        if not inner:
            paths[*above, key] = None
        elif len(above) < _DEEPEST:
            _find_paths(inner, (*above, key), paths)
