"""The W3C extended log format, which CloudFront and IIS write. A `#Fields:` line names the columns below it."""

import csv
import re
from collections.abc import Iterator

from vodring_loadgen.traces.records import CHUNK, Chunk
from vodring_loadgen.traces.repairs import Repairs

_DIRECTIVE = re.compile(r"(.{0,512}?)(?<!\S)#(Fields|Version|Software|Date|Start-Date|End-Date|Remark):(.*)")
_CLOUDFRONT_ROW = re.compile(r"\d{4}-\d\d-\d\d\t\d\d:\d\d:\d\d\t[A-Z]{3}[\w-]*\t\d+\t\S+\t[A-Z]+\t\S+\t/\S*\t\d{3}\t")
_CLOUDFRONT_FIELDS = (
    "date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) cs(User-Agent) "
    "cs-uri-query cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol cs-bytes time-taken "
    "x-forwarded-for ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version fle-status "
    "fle-encrypted-fields c-port time-to-first-byte x-edge-detailed-result-type sc-content-type sc-content-len "
    "sc-range-start sc-range-end"
)


def first_fields(sample: list[str]) -> list[str] | None:
    """None if it is not such a log. CloudFront's rows are known without their header, which grep takes away."""
    for line in sample:
        if "#Fields:" in line and (directive := _DIRECTIVE.match(line)) and directive[2] == "Fields":
            return _names(directive[3])
    row = sample[0].split("\t") if sample and _CLOUDFRONT_ROW.match(sample[0]) else []
    return _CLOUDFRONT_FIELDS.split()[: len(row)] if len(row) in (26, 33) else None


def read_w3c(names: list[str], text: Iterator[str], first: int, repairs: Repairs) -> Iterator[Chunk]:
    lines: list[int] = []
    rows: list[list[str]] = []
    prefix_words = 0  # as many as stand before "#Fields:"
    for number, line in enumerate(text, first):
        directive = _DIRECTIVE.match(line) if "#" in line else None
        if rows and (directive or len(rows) == CHUNK):
            yield Chunk.of_rows(lines, names, rows)
            lines, rows = [], []
        if directive:
            if directive[2] == "Fields":
                names, prefix_words = _names(directive[3]), len(directive[1].split())
            continue
        if prefix_words:
            line = "".join(line.split(None, prefix_words)[prefix_words:])
        row = _split(line.replace("#011", "\t").rstrip("\n"))  # syslog's way to write a tab
        if len(row) >= len(names):
            lines.append(number)
            rows.append(row)
        elif line.strip(" \t\n\x1a") and not line.startswith("#"):
            repairs.count_unreadable("it has fewer fields than #Fields names", number)
    if rows:
        yield Chunk.of_rows(lines, names, rows)


def _names(text: str) -> list[str]:
    return text.replace("#011", " ").split() or [""]


def _split(line: str) -> list[str]:
    if "\t" in line:
        return line.split("\t")
    return next(csv.reader([line], delimiter=" ", skipinitialspace=True)) if ' "' in line else line.split()
