"""Reads all of a trace's files as one, whether their rows are views or requests."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vodring.errors import InputError
from vodring.model.catalog import Catalog
from vodring.scenario import Scenario
from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces import progress
from vodring_loadgen.traces.columns.choice import Choice, Kind, choose_columns
from vodring_loadgen.traces.files import trace_files, unpacked_name
from vodring_loadgen.traces.formats.detection import open_records
from vodring_loadgen.traces.formats.oracle import OracleRecords, is_oracle_general
from vodring_loadgen.traces.formats.parquet import is_parquet
from vodring_loadgen.traces.records import Records
from vodring_loadgen.traces.repairs import Repairs, UnknownFormatError, printable
from vodring_loadgen.traces.requests.log import RequestLog
from vodring_loadgen.traces.requests.logged import Logged
from vodring_loadgen.traces.requests.views import views_of
from vodring_loadgen.traces.rows import Rows
from vodring_loadgen.traces.source import Source
from vodring_loadgen.traces.table import ViewTable

_MIXED = "it is another kind of trace than the files before it; name only one kind, with a pattern like 'logs/access*'"


def read_trace(scenario: Scenario, catalog: Catalog | None, repairs: Repairs) -> tuple[Rows, Logged | None]:
    """The second is None for a table of views."""
    files = trace_files(repairs.path)
    if not files:
        raise repairs.error("cannot read it: no file is there; check workload.trace")
    sizes = [file.stat().st_size for file in files]
    with progress.reading(repairs.path, sum(sizes)) as advance, _without_collections():
        reader, done = _Reader(scenario.workload, repairs), 0
        for file, size in zip(files, sizes, strict=True):
            reader.add(file, lambda position, done=done: advance(done + position), alone=len(files) == 1)  # type: ignore[misc]
            advance(done := done + size)
        repairs.file = repairs.path if len(files) > 1 else files[0]
        return reader.finish(scenario, catalog)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Rows make no reference cycles, and looking for some among them takes much of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Reader:
    def __init__(self, keys: TraceKeys, repairs: Repairs) -> None:
        self._keys, self._repairs = keys, repairs
        self._into: ViewTable | RequestLog | OracleRecords | None = None
        self._kind: Kind | None = None
        self._header_line = 0
        self._begun: Path | None = None  # the last file from which rows were taken
        self._heads: dict[str, bytes] = {}  # by name, without the ending of its compression
        self._refusals: list[tuple[Path, InputError]] = []

    def add(self, file: Path, advance: progress.Advance, alone: bool) -> None:
        keys, repairs = self._keys, self._repairs
        repairs.start_file(file)
        try:
            source = Source(repairs, keys.encoding, advance)
            if self._heads.get(unpacked_name(file)) == source.head:
                repairs.left_out.append(f"{printable(file.name)} was left out, as it is a packed copy of another file.")
                return
            self._heads[unpacked_name(file)] = source.head
            name = (
                self._add_binary(source) if self._is_binary(source) else self._add(open_records(source, keys, repairs))
            )
            repairs.formats[name] = repairs.formats.get(name, 0) + 1
        except UnknownFormatError as error:
            if alone or file == self._begun:
                raise
            if "the file is empty" not in str(error):  # as a log is just after it was rotated
                self._refusals.append((file, error))

    def _is_binary(self, source: Source) -> bool:
        kind, repairs = self._keys.trace_format, self._repairs
        if is_parquet(source.head):
            return False
        if kind == "auto" and source.is_binary and not is_oracle_general(source.head):
            problem = "this is neither text nor oracleGeneral; set workload.trace_format or workload.encoding"
            raise repairs.error(problem, kind=UnknownFormatError)
        if kind == "oracle-general" and not source.is_binary:
            raise repairs.error(
                "this is text, not oracleGeneral; remove workload.trace_format", kind=UnknownFormatError
            )
        return kind == "oracle-general" or (kind == "auto" and source.is_binary)

    def _add_binary(self, source: Source) -> str:
        if self._into is None:
            self._into = OracleRecords(self._repairs)
        if not isinstance(self._into, OracleRecords):
            raise self._repairs.error(_MIXED)
        self._into.add(source)
        return "oracle-general"

    def _add(self, records: Records) -> str:
        keys, repairs = self._keys, self._repairs
        self._header_line = records.header_line
        choices: dict[tuple[str, ...], Choice] = {}
        for chunk in records.chunks:
            first = not choices
            if chunk.names not in choices:
                line = records.header_line or chunk.lines[0]
                choices[chunk.names] = choose_columns(chunk, keys, repairs, line, None if first else self._kind)
            kind, places = choices[chunk.names]
            if self._into is None:
                self._kind = kind
                self._into = (ViewTable if kind == "views" else RequestLog)(keys, repairs, records.separator)
            if kind != self._kind or isinstance(self._into, OracleRecords):
                raise repairs.error(_MIXED)
            if first:
                chunk, self._begun = self._into.start_file(chunk, places), repairs.file
            repairs.rows += len(chunk.lines)
            if chunk.lines:
                self._into.add(chunk, places)
        return records.format

    def finish(self, scenario: Scenario, catalog: Catalog | None) -> tuple[Rows, Logged | None]:
        repairs, into = self._repairs, self._into
        if self._refusals:
            file, error = self._refusals[0]
            if into is None:
                raise error
            more = f" and {len(self._refusals) - 1:,} more were" if len(self._refusals) > 1 else " was"
            cause = str(error).removeprefix(f"{file}: ").partition(";")[0]
            repairs.left_out.append(f"{printable(file.name)}{more} left out, as no trace: {cause[:200]}.")
        if isinstance(into, RequestLog):
            if found := views_of(into, scenario, catalog, repairs):
                return found
            advice = "workload.url_pattern says which URLs are videos, and workload.columns which fields to read"
            raise repairs.error("; ".join(["found no view to replay", *repairs.summary(), advice]))
        if into is None or (isinstance(into, ViewTable) and not len(into)):
            problem = "there is no view below the header" if self._header_line else "found no view to replay"
            raise repairs.error("; ".join([problem, *repairs.summary()]), self._header_line)
        return into.finish(), None
