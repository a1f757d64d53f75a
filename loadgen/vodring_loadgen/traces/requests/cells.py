"""What single cells of a log mean: a request line, a range, a cache status, a client."""

import math
import re
import zlib
from collections.abc import Sequence
from urllib.parse import unquote

import numpy as np

from vodring_loadgen.traces.amounts import read_bytes, read_status
from vodring_loadgen.traces.memo import Memo
from vodring_loadgen.workload.sampling import Floats

MISS, HIT, UNSAID = 0, 1, -1

_REQUEST_LINE = re.compile(r"([A-Z]{3,10}|get|head|post) (.*?)(?: (?i:HTTP)/[\d.]+)?\s*", re.DOTALL)
_RANGE = re.compile(r"\s*(?:bytes[= ])?\s*(\d{0,18})-(\d{0,18})(?:/(\d{1,18}|\*)|(,.*))?\s*", re.IGNORECASE)
_WITH_PORT = re.compile(r"(\d+\.\d+\.\d+\.\d+):\d+|\[(.*)\](?::\d+)?")
_PRIVATE = re.compile(r"10\.|127\.|192\.168\.|172\.(?:1[6-9]|2\d|3[01])\.|::1$|f[cd][\da-f]{2}:|$")
_CMCD_SESSION = re.compile(r'sid(?:=|%3D)(?:"|%22)([\w-]{1,64})', re.IGNORECASE)
# A shield's hit is a miss at the edge, and so is Fastly's HITPASS.
_MISSED = re.compile(r"miss|expired|pass|dynamic|fwd=|shield|remote|(?<!un)modified|nocache|^(?:0|0\.0|false|no)$")
_HIT = re.compile(r"hit|stale|updating|revalidated|unmodified|^(?:1|1\.0|true|yes)$")


def split_requests(cells: Sequence[str]) -> tuple[list[str] | None, Sequence[str]]:
    """The methods, if the cells are request lines, and the URLs."""
    if " " not in "".join(cells):
        return None, cells
    methods, urls = [], []
    for cell in cells:
        words = cell.split(" ")
        if len(words) == 3 and words[0] == "GET" and words[2].startswith("HTTP/"):
            method, url = "GET", words[1]
        else:
            line = _REQUEST_LINE.fullmatch(cell) if len(words) < 100 else None
            method, url = (line[1], line[2]) if line else ("GET", cell.strip())
        methods.append(method)
        urls.append(url)
    return methods, urls


def _read_range(cell: str) -> tuple[float, float, float]:
    """Start, end and the whole size, or NaN. The last 500 bytes start at -500. Several ranges have no one end."""
    found = _RANGE.fullmatch(unquote(cell))
    if found is None or not (found[1] or found[2]):
        return math.nan, math.nan, math.nan
    first, last, size, more = found.groups("")
    if not first:
        return -float(last), math.nan, math.nan
    end = int(last) + 1 if last and not more and int(last) >= int(first) else math.nan
    return float(first), end, float(size) if size.isdigit() else math.nan


def _read_hit(cell: str) -> int:
    """Of a list like "MISS, HIT", the last member is the cache nearest to the viewer."""
    text = re.sub(r'"[^"]*"', "", cell).rpartition(",")[2].strip().lower()
    return MISS if _MISSED.search(text) else HIT if _HIT.search(text) else UNSAID


def _checksum(text: str) -> int:
    text = text.strip()
    return 0 if text == "-" else zlib.crc32(text.encode(errors="replace"))


def _read_address(cell: str) -> tuple[int, bool]:
    """A checksum that is the same in every process, and whether the address is a private one. The port is left out."""
    if cell.isascii() and cell.replace(".", "").isdigit():
        return zlib.crc32(cell.encode()), bool(_PRIVATE.match(cell))
    text = cell.partition(",")[0].strip().strip("-")
    if ":" in text and (port := _WITH_PORT.fullmatch(text)):
        text = port[1] or port[2] or ""
    return _checksum(text), bool(_PRIVATE.match(text))


ranges, hits, statuses, checksums = Memo(_read_range), Memo(_read_hit), Memo(read_status), Memo(_checksum)
_addresses, _counts = Memo(_read_address), Memo(read_bytes)


def counts(cells: Sequence[str]) -> Floats:
    """Of bytes; NaN where there is none."""
    joined = "".join(cells)
    if joined.isascii() and joined.isdigit() and all(cells) and max(map(len, cells)) <= 18:
        return np.array(list(map(int, cells)), dtype=float)
    return np.array(_counts.each(cells), dtype=float)


def clients(addresses: Sequence[str], forwarded: Sequence[str] | None) -> tuple[list[int], list[int] | None]:
    """Checksums of who asked, and of what else tells viewers apart. Behind a load balancer, the forwarded one asked."""
    direct = _addresses.each(addresses)
    if forwarded is None:
        return [checksum for checksum, _ in direct], None
    both = list(zip(direct, _addresses.each(forwarded), strict=True))
    return (
        [
            far if near_private and (not far_private or not near) else near
            for (near, near_private), (far, far_private) in both
        ],
        [far for _, (far, _) in both],
    )


def cmcd_sessions(queries: Sequence[str]) -> list[str] | None:
    """Players that send CMCD name their session, which tells apart viewers who share an address."""
    if "CMCD=" not in "".join(queries):
        return None
    return [found[1] if (found := _CMCD_SESSION.search(query)) else "" for query in queries]
