"""The keys of [workload] that name a trace or log, and say how to read it."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from vodring.scenario.section import Section
from vodring.scenario.units import Duration


def _parse_column(value: object) -> str | int:
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f'{value!r} is no column; write its name in "quotes", or its number, counted from 1')


def _check_url_pattern(pattern: str) -> str:
    example = "'/vod/(?P<title>[^/]+)/(?P<rendition>[^/]+)/(?P<segment>[0-9]+)'"
    try:
        groups = re.compile(pattern).groupindex.keys()
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"not a regular expression ({error}); write it like {example}") from None
    if "title" not in groups or groups - {"title", "rendition", "segment"}:
        raise ValueError(f"needs a group named title, and may have rendition and segment, like {example}")
    return pattern


Column = Annotated[str | int, PlainValidator(_parse_column)] | None


class Columns(Section):
    """The trace's own names for the columns, or their numbers."""

    time: Column = None
    date: Column = None  # if `time` is only the time of day
    video: Column = None  # an id, a URL or a request line
    size: Column = None  # of the whole video or segment
    proxy: Column = None
    watched: Column = None
    client: Column = None
    # The rest are found only in a log of requests.
    agent: Column = None
    session: Column = None
    method: Column = None
    status: Column = None
    bytes: Column = None  # sent
    range: Column = None
    host: Column = None
    query: Column = None
    cache: Column = None  # hit or miss

    @property
    def given(self) -> dict[str, str | int]:
        return {role: column for role, column in self if column is not None}


class TraceKeys(Section):
    trace: Path | None = None  # a file, a folder or a pattern
    trace_format: Literal["auto", "csv", "access-log", "json", "w3c", "oracle-general"] = "auto"
    trace_kind: Literal["views", "requests"] | None = None  # what a row is; by default its fields tell
    log_format: str | None = Field(None, min_length=1, max_length=4096)  # nginx's
    columns: Columns = Columns()
    encoding: str | None = Field(None, coerce_numbers_to_str=True)
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    time_unit: Literal["d", "h", "min", "s", "ms", "us", "ns"] | None = None
    watched_unit: Literal["share", "%", "h", "min", "s", "ms", "bytes"] | None = None
    max_gap: Duration | None = None  # longer silences in the trace are cut to this
    # The query parameters that are part of a video's id.
    query_keys: Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] | None = None
    hosts: Literal["separate", "same"] | None = None  # whether one path on two hosts is two videos
    url_pattern: Annotated[str, AfterValidator(_check_url_pattern)] | None = None
    segment_duration: Duration | None = None  # by default, it is estimated from the pace of the requests

    @model_validator(mode="after")
    def _check_trace_keys(self) -> Self:
        self.require(self.segment_duration != 0, "segment_duration must be above zero")
        return self.require(self.max_gap != 0, "max_gap must be above zero")
