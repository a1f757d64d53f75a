"""What syslog, container runtimes and log stores put around a line. Taking it off keeps the number of lines."""

import csv
import json
import re
from collections.abc import Callable, Iterator

Unwrap = Callable[[str], str]

_ISO = r"\d{4}-\d\d-\d\dT[\d:.,]++(?:Z|[+-]\d\d:?\d\d)?"
_SENDER = r"(?:[\w.:-]++ )?[\w./()\[\]-]++"  # a host, and a program with its process
_PREFIX = re.compile(
    "(?:"
    + "|".join(
        (
            r"<\d{1,3}>1 (?:\S++ ){5}(?:-|(?:\[[^\]]*+\])++) \ufeff?",  # syslog, RFC 5424
            rf"(?:<\d{{1,3}}>)?(?:[A-Z][a-z]{{2}} [ \d]?\d \d\d:\d\d:[\d.]++|{_ISO}) {_SENDER}: ",  # RFC 3164
            rf"{_ISO} std(?:out|err) [FP] ",  # Kubernetes' CRI
            rf"{_ISO} ",  # docker logs --timestamps
            r"[\w.-]++ ++\| ",  # docker compose
            r"\[pod/[^\]\s]++\] ",  # kubectl logs --prefix
            r"[\w./-]*?\.log(?:\.\d++)?(?:\.gz)?:",  # grep, in several files
        )
    )
    + "){1,3}"
)
_MESSAGE_KEYS = ("log", "message", "MESSAGE", "@message", "textPayload", "_raw", "line", "msg", "body")


def without_prefix(line: str) -> str:
    prefix = _PREFIX.match(line)
    return line[prefix.end() :] if prefix else line


def mostly_prefixed(sample: list[str]) -> bool:
    filled = [line for line in sample if line.strip()]
    return 2 * sum(bool(_PREFIX.match(line)) for line in filled) > len(filled)


def wrappers(sample: list[str]) -> Iterator[Unwrap]:
    """The ways in which the lines may each hold another line: as a field of JSON, or as a column of CSV."""
    filled = [line for line in sample if line.strip()]
    objects = [_object(line) for line in filled[:20]]
    for key in _MESSAGE_KEYS:
        if 2 * sum(isinstance(found.get(key), str) for found in objects) > len(objects):
            yield lambda line, key=key: _one_line(_object(line).get(key, line))  # type: ignore[misc]
    header = _cells(filled[0]) if filled else []
    for place, name in enumerate(header):
        if name in _MESSAGE_KEYS:
            yield lambda line, place=place, name=name: _cell(line, place, name)  # type: ignore[misc]


def _object(line: str) -> dict[str, object]:
    try:
        found = json.loads(line[max(0, line.find("{")) :])
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line]), [])
    except csv.Error:
        return []


def _cell(line: str, place: int, name: str) -> str:
    cell = "".join(_cells(line)[place : place + 1])
    return _one_line("" if cell == name else cell)


def _one_line(message: object) -> str:
    return str(message).rstrip("\r\n").replace("\n", " ").replace("\r", " ") + "\n"
