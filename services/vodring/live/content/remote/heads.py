"""What a response's head says of a file: its size, its version, and whether a shared cache may keep it (RFC 9111)."""

import re
from typing import NamedTuple

from multidict import MultiMapping

from vodring.live.content.library import Rule
from vodring.live.content.manifests.reading import digest
from vodring.live.dates import read_time

_CONTENT_RANGE = re.compile(r"bytes +(?:([0-9]{1,18})-([0-9]{1,18})|\*)/([0-9]{1,18})", re.IGNORECASE)
_DIRECTIVE = re.compile(r'([\w-]+)(?:\s*=\s*(?:"([^"]*)"|([^\s,]*)))?')
_COUNT = re.compile(r"\s*([0-9]{1,18})\s*")


class Head(NamedTuple):
    size: int | None  # of the whole file
    start: int  # the offset of the body's first byte
    end: int | None
    validator: str  # empty if there is none
    modified: float  # Unix time; 0 if unknown
    fresh: float  # seconds
    rule: Rule
    forbidden: str  # why its bytes may not be kept, if that is so

    def version_at(self, size: int | None) -> str:
        return digest(self.validator, size) if self.validator else ""

    @property
    def version(self) -> str:
        return self.version_at(self.size)

    @property
    def uncacheable(self) -> str:
        """The reason, if there is one."""
        if self.forbidden or self.size is None:
            return self.forbidden or "its length is not given"
        return "" if self.validator or self.fresh else "it has no ETag, Last-Modified or max-age"


def _count(text: str | None) -> int | None:
    return int(match[1]) if (match := _COUNT.fullmatch(text or "")) else None


def read_head(status: int, headers: MultiMapping[str], now: float, longest_assumed: float) -> Head:
    """Of a 200, 206 or 416. `now` is Unix time."""
    size = end = _count(headers.get("Content-Length")) if status == 200 else None
    start = 0
    if status != 200 and (match := _CONTENT_RANGE.fullmatch(headers.get("Content-Range", "").strip())):
        start, end, size = int(match[1] or 0), int(match[2] or -1) + 1, int(match[3])
    etag, modified = headers.get("ETag", ""), read_time(headers.get("Last-Modified"))
    # A weak tag allows other bytes, so the date counts beside it.
    validator = etag if etag and not etag.startswith("W/") else f"{etag}{modified or ''}"
    control = ",".join(headers.getall("Cache-Control", ()))
    directives = {name.lower(): quoted or plain for name, quoted, plain in reversed(_DIRECTIVE.findall(control))}
    date = read_time(headers.get("Date")) or now
    lifetime = _lifetime(directives, headers, date)
    rule: Rule
    if lifetime is None:  # a tenth of the file's age, as the RFC suggests
        fresh, rule = min(longest_assumed, max(0.0, date - (modified or date)) / 10), "assumed"
    else:
        binding = directives.keys() & {"no-cache", "must-revalidate", "proxy-revalidate", "s-maxage"}
        fresh, rule = max(0.0, lifetime - (_count(headers.get("Age")) or 0)), "binding" if binding else "stated"
    reasons = {
        "it is marked no-store": "no-store" in directives,
        "it is marked private": "private" in directives,
        'it is marked "Vary: *"': "*" in "".join(headers.getall("Vary", ())),
        "it comes compressed": headers.get("Content-Encoding", "identity").lower() != "identity",
    }
    why = next((reason for reason, holds in reasons.items() if holds), "")
    return Head(size, start, end, validator, max(0.0, min(modified or 0.0, now)), fresh, rule, why)


def _lifetime(directives: dict[str, str], headers: MultiMapping[str], date: float) -> float | None:
    """Seconds, if the server states them. A malformed value counts as none left."""
    if "no-cache" in directives:
        return 0
    for name in ("s-maxage", "max-age"):
        if name in directives:
            return _count(directives[name]) or 0
    if "Expires" in headers:
        return (read_time(headers["Expires"]) or date) - date
    return 0 if directives.keys() & {"must-revalidate", "proxy-revalidate"} else None
