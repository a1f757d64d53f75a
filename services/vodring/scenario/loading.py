"""Reads a scenario file as people save it, and applies `--set` overrides."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from vodring.errors import InputError
from vodring.scenario.encoding import marked_encoding
from vodring.scenario.model import Scenario
from vodring.scenario.paths import named_paths
from vodring.scenario.section import suggest, validate

MAX_SCENARIO_BYTES = 2**20
_UNDECODED_BEFORE_COMMENT = re.compile(r"""(?:"[^"\ufffd]*"|'[^'\ufffd]*'|[^#"'\ufffd])*+(?:"[^"]*|'[^']*)?\ufffd""")
_STRING_OR_HARD_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\xa0""")
_WINDOWS_PATH = "write a Windows path in 'single quotes' or with /"
_QUOTES = 'text and units need straight "quotes", and decimals a point'
_HINTS = (("Unescaped", _WINDOWS_PATH), ("hex value", _WINDOWS_PATH), ("Invalid value", _QUOTES), ("newline", _QUOTES))


def read_scenario(path: Path, overrides: Mapping[str, Any] | None = None, name: str | None = None) -> Scenario:
    source = name or str(path)
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{source}: cannot read it: {error.strerror}") from None
    if len(raw) > MAX_SCENARIO_BYTES:
        raise InputError(f"{source}: a scenario may be 1 MiB at most; is this the right file?")
    text = _decode(raw, source)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = next((f"; {hint}" for clue, hint in _HINTS if clue in str(error)), "")
        raise InputError(f"{source}: not valid TOML: {error}{hint}") from None
    return scenario_from(_anchored(table, path.parent, source), overrides, source)


def scenario_from(
    table: Mapping[str, Any], overrides: Mapping[str, Any] | None = None, source: str = "scenario"
) -> Scenario:
    """`overrides` has dotted keys; None removes a key. Relative paths start from the working folder."""
    merged = copy.deepcopy(dict(table))
    for key, value in (overrides or {}).items():
        _set(merged, key, value, source)
    scenario = validate(Scenario, _anchored(merged, Path.cwd(), source), source)
    scenario._source = source
    return scenario


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Reads `KEY=VALUE` words from a command line."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f'--set {setting}: write KEY=VALUE, like "caching.policy=lru"')
        overrides[key.strip()] = parse_value(value)
    return overrides


def parse_value(text: str) -> Any:
    """A TOML value whose strings need no quotes. Nothing at all stands for the key's default."""
    text = text.strip()
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]"):
            return [parse_value(item) for item in text[1:-1].split(",")]
        return text or None
    return value if isinstance(value, str | int | float | list | dict) else text


def _set(table: dict[str, Any], key: str, value: Any, source: str) -> None:
    *parents, last = key.split(".")
    if len(parents) > 1 and parents[0] in ("sites", "viewers"):
        table, parents = _named(table.get(parents[0]), parents[1:], f"{source}: {key}")
    for depth, parent in enumerate(parents, 1):
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"{source}: {key}: {'.'.join(parents[:depth])} is not a table; set it as a whole")
    if value is None:
        table.pop(last, None)
    else:
        table[last] = str(value) if isinstance(value, Path) else copy.deepcopy(value)


def _named(tables: object, words: list[str], where: str) -> tuple[dict[str, Any], list[str]]:
    """`sites.paris.policy` finds its table by the name in it, which may have dots. Also gives the rest."""
    listed = tables if isinstance(tables, list) else []
    by_name = {str(table.get("name")): table for table in listed if isinstance(table, dict)}
    for count in range(len(words), 0, -1):
        if (name := ".".join(words[:count])) in by_name:
            return by_name[name], words[count:]
    raise InputError(f'{where}: none is named "{words[0]}"; {suggest(words[0], by_name)}')


def _anchored(table: dict[str, Any], folder: Path, source: str) -> dict[str, Any]:
    def absolute(path: str, key: str) -> str:
        if not path:
            raise InputError(f"{source}: {key}: the path is empty; leave the key out instead")
        if any(letter < " " for letter in path):  # in double quotes, the \t of data\trace.csv is a tab
            raise InputError(f"{source}: {key}: {path!r} has a control character; {_WINDOWS_PATH}")
        try:
            return str((folder / Path(path.replace("\\", "/")).expanduser()).absolute())
        except RuntimeError:
            raise InputError(f"{source}: {key}: cannot find the home folder in {path!r}; write it in full") from None

    for named in named_paths(table):
        named.move_to(absolute(named.path, f"{named.section}.{named.key}"))
    return table


def _decode(raw: bytes, source: str) -> str:
    encoding = marked_encoding(raw) or "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # An unnamed code page: harmless in comments, but a guess in a value could name the wrong file.
        text = raw.decode(encoding, errors="replace")
        for number, line in enumerate(text.splitlines(), 1):
            if _UNDECODED_BEFORE_COMMENT.match(line):
                raise InputError(f"{source}: line {number} is not UTF-8; save the file as UTF-8") from None
    text = _STRING_OR_HARD_SPACE.sub(lambda match: match[1] or " ", text)  # as pasted from a web page
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
