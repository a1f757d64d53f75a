"""Reading and writing result.json. docs/reference/results-format.md describes each key."""

import json
import os
from pathlib import Path
from typing import Any

from vodring.errors import InputError

FORMAT = 1

Result = dict[str, Any]


def write_whole(path: Path, text: str) -> None:
    """A reader finds the old file or the new one, never half of it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def read_result(path: str | os.PathLike[str]) -> Result:
    """A result.json, or the folder that holds one."""
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    try:
        result = json.loads(file.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if not isinstance(result, dict) or not isinstance(result.get("format"), int):
        raise InputError(f'{file}: this is not a result.json; it has no "format"')
    if result["format"] > FORMAT:
        raise InputError(f"{file}: format {result['format']} was written by a later vodring; upgrade to read it")
    return result
