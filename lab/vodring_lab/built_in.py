"""Finds a scenario: a user's file, one of those that come with vodring, or a default one around a log."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vodring.errors import InputError
from vodring.scenario import Scenario, read_scenario, scenario_from
from vodring.scenario.encoding import marked_encoding
from vodring.scenario.section import suggest
from vodring_loadgen.traces.files import trace_files

FOLDER = Path(__file__).parent / "scenarios"
_TRACE_NAME = re.compile(r"[._]log\b|\.(?:csv|tsv|jsonl?|ndjson|parquet|gz|zstd?|bz2|xz)$", re.IGNORECASE)
_TOML_LINE = re.compile(
    r"""\[\[?\s*[A-Za-z_][\w. -]*\]\]?\s*(?:#|$)|(?!sep=|\w+=[^\s"']+ \w+=)["']?[A-Za-z_][\w."'-]*\s*="""
)


def built_in_scenarios() -> dict[str, str]:
    """Each one's name, and the comment on its first line."""
    return {
        file.stem: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for file in sorted(FOLDER.glob("*.toml"))
    }


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any] = "demo", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """From a TOML file, a built-in's name, or a dictionary laid out like the file. `overrides` has dotted keys.

    A trace or log, or a folder or pattern of them, gives a default network that replays all of it.
    """
    if isinstance(source, Mapping):
        return scenario_from(source, overrides)
    name, path = os.fspath(source), Path(source)
    if not os.path.isfile(path) and name in built_in_scenarios():
        return read_scenario(FOLDER / f"{name}.toml", overrides, name)
    if is_trace(name):
        return scenario_from({"workload": {"trace": name}}, overrides, name)
    if not os.path.exists(path):
        raise InputError(f"{name}: no such file, and no built-in scenario; {suggest(name, built_in_scenarios())}")
    return read_scenario(path, overrides)


def is_trace(name: str) -> bool:
    """Where the name does not tell, a file is a scenario if it starts as TOML does."""
    path = Path(name)
    if not name or path.suffix.lower() == ".toml" or (not os.path.isfile(path) and name in built_in_scenarios()):
        return False
    if not os.path.isfile(path):
        return os.path.isdir(path) or (not os.path.exists(path) and bool(trace_files(path.expanduser().absolute())))
    if _TRACE_NAME.search(path.name):
        return True
    try:
        with path.open("rb") as file:
            head = file.read(2**16)
    except OSError:
        return False
    lines = [line.strip() for line in head.decode(marked_encoding(head) or "utf-8", "replace").splitlines()]
    first = next((line for line in lines if line.startswith("#Fields:") or line[:1] not in "#"), None)
    return first is not None and not _TOML_LINE.match(first)
