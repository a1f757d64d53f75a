"""The keys of [workload] that name a trace or log, and say how to read it."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from vodring.scenario.section import Section
from vodring.scenario.units import Duration


class Columns(Section):
    """The trace's own names for the columns."""

    time: str | None = None
    video: str | None = None
    size: str | None = None
    proxy: str | None = None
    watched: str | None = None


class TraceKeys(Section):
    trace: Path | None = None
    trace_format: Literal["auto", "csv", "access-log", "oracle-general"] = "auto"
    columns: Columns = Columns()
    encoding: str | None = Field(None, coerce_numbers_to_str=True)
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    time_unit: Literal["d", "h", "min", "s", "ms", "us", "ns"] | None = None
    watched_unit: Literal["share", "%", "h", "min", "s", "ms", "bytes"] | None = None
    max_gap: Duration | None = None  # longer silences in the trace are cut to this

    @model_validator(mode="after")
    def _check_trace_keys(self) -> Self:
        return self.require(self.max_gap != 0, "max_gap must be above zero")
