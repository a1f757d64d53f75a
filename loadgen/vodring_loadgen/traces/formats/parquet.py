"""Parquet files, through pyarrow, which is an extra."""

from collections.abc import Iterator
from typing import Any

from vodring_loadgen.traces.formats.json_lines import as_text
from vodring_loadgen.traces.records import CHUNK, Chunk
from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.source import Source


def is_parquet(head: bytes) -> bool:
    return head.startswith(b"PAR1\x15")


def read_parquet(source: Source, repairs: Repairs) -> Iterator[Chunk]:
    try:
        import pyarrow  # type: ignore[import-untyped]
        import pyarrow.parquet  # type: ignore[import-untyped]
    except ImportError:
        raise repairs.error("this is a Parquet file; run `pip install pyarrow`, or export it as CSV") from None
    repairs.place = "row"

    def damaged(error: Exception) -> Exception:
        return repairs.error(f"the Parquet file is damaged or cut short ({str(error).strip()[:200]!r}); copy it again")

    def chunk_of(table: Any, lines: range) -> Chunk:
        def column(place: int) -> list[str]:
            try:
                cells = table.column(place)
                if pyarrow.types.is_timestamp(cells.type):  # without its zone, it is in UTC
                    cells = cells.cast(pyarrow.timestamp("us"), safe=False).cast(pyarrow.string())
                elif pyarrow.types.is_duration(cells.type):
                    return [f"{cell.total_seconds()}s" if cell is not None else "" for cell in cells.to_pylist()]
                values = cells.to_pylist()
            except (pyarrow.ArrowException, ValueError, OverflowError) as error:
                raise damaged(error) from None
            return as_text([v.decode(errors="surrogateescape") if type(v) is bytes else v for v in values])

        return Chunk(lines, tuple(table.column_names), column)

    try:
        with pyarrow.parquet.ParquetFile(source.path) as file:
            size, done = source.path.stat().st_size, 0
            for batch in file.iter_batches(CHUNK, use_threads=False):
                table = pyarrow.Table.from_batches([batch])
                while any(pyarrow.types.is_struct(field.type) for field in table.schema):
                    table = table.flatten()
                lines = range(source.first_line + done, source.first_line + done + len(table))
                done += len(table)
                repairs.lines_read = lines.stop - 1
                source.advance(size * done // max(1, done, file.metadata.num_rows))
                if lines:
                    yield chunk_of(table, lines)
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise damaged(error) from None
