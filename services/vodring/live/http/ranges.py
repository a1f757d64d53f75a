"""Ranges and conditions, as in RFC 9110 sections 13 and 14. No I/O; offsets are bytes on the wire."""

import re

from multidict import MultiMapping

from vodring.live.dates import read_time
from vodring.model.piece import Span

_RANGE = re.compile(r"[ \t]*([0-9]*)-([0-9]*)[ \t]*")
_USUAL = re.compile(r"bytes=([0-9]{1,18})-([0-9]{1,18})")
_TAG = re.compile(r'(W/)?("[^"]*")')


class TooManyRangesError(ValueError):
    pass


def _number(digits: str) -> int:
    """int() refuses thousands of digits. Read as hexadecimal they keep their order, and lie past any end."""
    if len(digits) < 30:
        return int(digits)
    digits = digits.lstrip("0") or "0"
    return int(digits, 10 if len(digits) < 30 else 16)


def parse_ranges(header: str, size: int, most: int) -> list[Span] | None:
    """The spans to send: none if the header cannot be satisfied, and None if it is to be ignored."""
    if (usual := _USUAL.fullmatch(header)) and (start := int(usual[1])) <= (end := int(usual[2])) < size:
        return [(start, end + 1)]  # nearly every request, in a third of the time
    unit, _, specs = header.partition("=")
    if unit.lower() != "bytes" or not size:
        return None
    wanted = [spec for spec in specs.split(",") if spec.strip(" \t")]
    if len(wanted) > most:
        raise TooManyRangesError(f"{len(wanted)} ranges in one request; the limit is {most} (limits.ranges)")
    spans = []
    for spec in wanted:
        match = _RANGE.fullmatch(spec)
        if match is None or not (match[1] or match[2]):
            return None
        first, last = match.groups()
        if not first:
            start, end = max(0, size - _number(last)), size
        elif not last:
            start, end = _number(first), size
        elif (start := _number(first)) >= (end := _number(last) + 1):
            return None
        if start < min(end, size):
            spans.append((start, min(end, size)))
    return _without_overlap(spans) if len(spans) > 1 else spans if wanted else None


def _without_overlap(spans: list[Span]) -> list[Span]:
    """In the order asked, unless some overlap: then merged, so that no request costs more than the video."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return spans if len(merged) == len(spans) else merged


def _listed(lines: list[str], etag: str, weak_too: bool) -> bool:
    header = ",".join(lines)
    return header.strip() == "*" or any(tag == etag and (weak_too or not weak) for weak, tag in _TAG.findall(header))


def precondition_status(headers: MultiMapping[str], etag: str, modified: int | None) -> int | None:
    """304 or 412 if a condition ends the request. `modified` is whole seconds of Unix time, if there is one."""
    if "If-Match" in headers:
        if not _listed(headers.getall("If-Match"), etag, weak_too=False):
            return 412
    elif (
        modified is not None
        and (limit := read_time(headers.get("If-Unmodified-Since"))) is not None
        and modified > limit
    ):
        return 412
    if "If-None-Match" in headers:
        return 304 if _listed(headers.getall("If-None-Match"), etag, weak_too=True) else None
    if (
        modified is not None
        and (limit := read_time(headers.get("If-Modified-Since"))) is not None
        and modified <= limit
    ):
        return 304
    return None


def range_applies(if_range: str | None, etag: str, modified: int | None) -> bool:
    return if_range is None or if_range.strip() == etag or (modified is not None and read_time(if_range) == modified)
