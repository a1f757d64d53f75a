"""Tells a file's format from its first lines, never from its name."""

import itertools
from collections.abc import Iterator

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.columns.choice import count_roles, missing_column
from vodring_loadgen.traces.formats import header as headers
from vodring_loadgen.traces.formats.delimited import read_delimited
from vodring_loadgen.traces.formats.envelopes import mostly_prefixed, without_prefix, wrappers
from vodring_loadgen.traces.formats.json_lines import is_json_lines, objects_in, read_json_lines
from vodring_loadgen.traces.formats.log_format import compile_format
from vodring_loadgen.traces.formats.parquet import is_parquet, read_parquet
from vodring_loadgen.traces.formats.patterns import ACCESS_LOG, Pattern, best_pattern, read_pattern
from vodring_loadgen.traces.formats.w3c import first_fields, read_w3c
from vodring_loadgen.traces.records import Records
from vodring_loadgen.traces.repairs import Repairs, UnknownFormatError, quoted
from vodring_loadgen.traces.source import ONE_OBJECT_A_LINE, Source

_SAMPLE = 500  # lines; a container's log starts with other messages
_VENDORS = {
    "x-edge-location": "cloudfront",
    "s-ip": "iis",
    "EdgeStartTimestamp": "cloudflare",
    "reqTimeSec": "akamai",
    "fastly_server": "fastly",
    "resp_headers": "caddy",
    "DownstreamStatus": "traefik",
    "httpRequest": "google-cloud",
}
_NO_REQUESTS = {
    " [error] ": "an error log",
    " [notice] ": "an error log",
    "tls 2.0 ": "a network load balancer's log of connections",
}


def open_records(source: Source, keys: TraceKeys, repairs: Repairs) -> Records:
    if is_parquet(source.head):
        return Records("parquet", read_parquet(source, repairs))
    text = source.lines()
    sample = list(itertools.islice(text, _SAMPLE))
    text, first = itertools.chain(sample, text), source.first_line
    if not "".join(sample).strip():
        raise repairs.error("the file has only blank lines; export the trace again", kind=UnknownFormatError)
    for unwrap in wrappers(sample):
        inner, lines = list(map(unwrap, sample)), map(unwrap, text)
        if records := _open_log(inner, lines, first, keys, repairs) or _open_table(inner, lines, first, keys, repairs):
            return records
    if records := _open_log(sample, text, first, keys, repairs):
        return records
    if keys.log_format:
        line = quoted(next(line for line in sample if line.strip()).strip())
        problem = f"no line fits workload.log_format; the first is {line}"
        raise repairs.error(f"{problem}; copy the format that the server has", kind=UnknownFormatError)
    if keys.trace_format == "access-log":
        return Records(ACCESS_LOG.name, read_pattern(ACCESS_LOG, text, first, repairs))
    if keys.trace_format in ("json", "w3c"):
        raise repairs.error(f"this is not {keys.trace_format}; remove workload.trace_format", kind=UnknownFormatError)
    if mostly_prefixed(sample):
        inner, lines = list(map(without_prefix, sample)), map(without_prefix, text)
        if not isinstance(keys.columns.time, int) and (records := _open_table(inner, lines, first, keys, repairs)):
            return records
    if records := _open_table(sample, text, first, keys, repairs):
        return records
    raise _refusal(sample, first, keys, repairs)


def _open_log(sample: list[str], text: Iterator[str], first: int, keys: TraceKeys, repairs: Repairs) -> Records | None:
    """Takes nothing from `text` unless it gives records."""
    if keys.log_format:
        try:
            own = Pattern("log-format", *compile_format(keys.log_format), called="the form of workload.log_format")
        except ValueError as error:
            raise repairs.error(f"workload.log_format: {error}") from None
        fits = any(map(own.expression.match, sample))
        return Records(own.name, read_pattern(own, text, first, repairs)) if fits else None
    kind = keys.trace_format
    if kind in ("auto", "w3c") and (fields := first_fields(sample)):
        lines = map(without_prefix, text) if mostly_prefixed(sample) else text
        return Records(_vendor(fields, "w3c"), read_w3c(fields, lines, first, repairs))
    numbered = isinstance(keys.columns.time, int) and isinstance(keys.columns.video, int)
    if (kind == "access-log" or (kind == "auto" and not numbered)) and (pattern := best_pattern(sample)):
        return Records(pattern.name, read_pattern(pattern, text, first, repairs))
    if kind in ("auto", "json") and is_json_lines(sample):
        fields = [key for line in sample for found in objects_in(line) for key in found]
        return Records(_vendor(fields, "json"), read_json_lines(text, first, repairs))
    return None


def _open_table(
    sample: list[str], text: Iterator[str], first: int, keys: TraceKeys, repairs: Repairs
) -> Records | None:
    if keys.log_format or keys.trace_format not in ("auto", "csv"):
        return None
    top = sample[: headers.SEARCHED]
    header = headers.header_by_number(top, first, keys.columns)
    if header is None:
        header, found = headers.find_header(top, first, lambda names: count_roles(names, keys.columns))
        if found and repairs.file != repairs.path and not headers.has_times(header, top, first):
            return None  # among several files, this may be notes about the others
        if not found:
            header = None if keys.columns.given else headers.header_of_three(top, first)
            if header is None:
                return None
            advice = "if that is wrong, set workload.columns by number, like { time = 1, video = 2, size = 3 }"
            repairs.guess("there is no header, so the columns were read as time, id and size", "columns", advice)
    headers.count_lines_above(header, top, first, repairs)
    chunks = read_delimited(header, itertools.islice(text, header.line - first + 1, None), repairs)
    return Records("csv" if header.written else "headerless", chunks, max(first, header.line), header.separator)


def _vendor(fields: list[str], otherwise: str) -> str:
    return next((vendor for field, vendor in _VENDORS.items() if field in fields), otherwise)


def _refusal(sample: list[str], first: int, keys: TraceKeys, repairs: Repairs) -> Exception:
    top = sample[: headers.SEARCHED]
    start = "".join(top).lstrip()
    if start.startswith(("[\n", "[{", "{")):
        return repairs.error(f"this JSON runs over several lines; {ONE_OBJECT_A_LINE}", kind=UnknownFormatError)
    for mark, what in _NO_REQUESTS.items():
        if mark in start[:40]:
            problem = f"this is {what}, which does not list what was fetched; give the web server's access log"
            return repairs.error(problem, kind=UnknownFormatError)
    header, _ = headers.find_header(top, first, lambda names: count_roles(names, keys.columns))
    problem = missing_column(header.names or [start.partition("\n")[0]], keys.columns, header.separator)
    return repairs.error(problem, header.line, UnknownFormatError)
