"""The [catalog] table: which videos there are, and where their bytes come from."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from vodring.scenario import units
from vodring.scenario.section import Section
from vodring.scenario.units import Bandwidth, Duration, Integer, Size


def _read_range(parse: Callable[[object], float]) -> PlainValidator:
    def read(value: object) -> tuple[float, float]:
        ends = list(value) if isinstance(value, list | tuple) else [value, value]
        if len(ends) != 2:
            raise ValueError("a range has two values, the least and the greatest")
        least, greatest = parse(ends[0]), parse(ends[1])
        if not 0 < least <= greatest:
            raise ValueError(f"{value!r} must be above zero, with the least value first")
        return least, greatest

    return PlainValidator(read)


def _write_range(write: Callable[[Any], str]) -> PlainSerializer:
    return PlainSerializer(lambda ends: write(ends[0]) if ends[0] == ends[1] else [write(end) for end in ends])


DurationRange = Annotated[tuple[float, float], _read_range(units.parse_duration), _write_range(units.write_duration)]
SizeRange = Annotated[tuple[int, int], _read_range(units.parse_size), _write_range(units.write_size)]


class CatalogSettings(Section):
    videos: Integer = Field(1000, ge=1, le=5_000_000)
    duration: DurationRange = (3600.0, 3600.0)
    size: SizeRange | None = None  # settles the duration instead
    bitrate: Bandwidth = 437_500.0
    block: Size = Field(2**20, gt=0)
    directory: Path | None = None
    recheck: Duration = Field(1.0, gt=0)  # real time between looks at the directory
    ladder: tuple[Bandwidth, ...] | None = None  # every title comes in these bit rates
    segment: Duration = Field(4.0, gt=0)
    movie: Path | None = None  # measured segment sizes for the ladder
    origin: str | None = None  # an existing HTTP server, in place of generated videos or a folder
    paths: tuple[str, ...] = ()  # under `origin`: the videos and top manifests that the load generator plays

    @property
    def real(self) -> bool:
        """Whether the bytes come from a folder or a server, and are not generated."""
        return self.directory is not None or self.origin is not None
