"""Reads from a response's headers whether a cache had it. Of several caches, the last is nearest to the viewer."""

import re
from collections.abc import Mapping

from vodring.live.http.passing import SOURCE_HEADER
from vodring.model.topology import ORIGIN, SOURCES

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"|\([^()]*\)')  # strings and comments, in which a comma separates nothing
_OUR_NODE = re.compile(r"origin|tracker-\d+|proxy-\d+-\d+")
_HIT = re.compile(r"(?<![A-Z])(?:REFRESH)?(?:HIT|STALE|UPDATING|REVALIDATED)(?![-_ ]?(?:FOR[-_ ]?)?(?:MISS|PASS))")


def source_named_by(headers: Mapping[str, str]) -> str | None:
    """What a foreign cache says of itself comes before our own header, which that cache may have stored."""
    for header in ("X-Cache-Status", "X-Cache", "CF-Cache-Status"):
        if said := _last_member(headers, header):
            return "local" if _HIT.search(said.upper().partition(" FROM ")[0]) else ORIGIN
    if requests := _last_member(headers, "X-Varnish"):
        return "local" if " " in requests else ORIGIN
    cache, *parameters = (part.strip() for part in _last_member(headers, "Cache-Status").split(";"))
    if cache and not (parameters and _OUR_NODE.fullmatch(cache)):
        return "local" if {"hit", "hit=?1"} & {parameter.lower() for parameter in parameters} else ORIGIN
    if _last_member(headers, "Age").lstrip("0").isdigit():
        return "local"
    # Our origin's own word, passed on by a cache that adds none, says nothing about that cache.
    if cache == ORIGIN and not headers.get("Server", "").startswith("vodring/"):
        return None
    return headers[SOURCE_HEADER] if headers.get(SOURCE_HEADER) in SOURCES else None


def _last_member(headers: Mapping[str, str], name: str) -> str:
    """Of all the lines with this name, as one list."""
    if name not in headers:
        return ""
    lines = [_QUOTED.sub('""', value) for key, value in headers.items() if key.lower() == name.lower()]
    return next((member.strip() for member in reversed(",".join(lines).split(",")) if member.strip()), "")
