"""The [catalog] table: which videos there are, and where their bytes come from."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import quote, unquote, urlsplit

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from vodring.scenario import units
from vodring.scenario.movie import read_movie
from vodring.scenario.section import Section
from vodring.scenario.units import Bandwidth, Duration, Integer, Size

MOST_VIDEOS = 5_000_000  # each rendition counts
MOST_RUNGS = 32
MOST_SEGMENTS = 100_000  # in one rendition
_LONGEST_PATH = 4096  # characters
_ONLY_DOTS = re.compile(r"[. ]*(;.*)?", re.DOTALL)  # some servers drop what follows a semicolon


def stays_below(path: str) -> bool:
    """Whether a decoded path names something below a base, even on a server that decodes it once or twice more."""
    if len(path) > _LONGEST_PATH:
        return False
    decoded = unquote(unquote(path))
    if any(letter < " " or letter == "\\" or "\ud800" <= letter <= "\udfff" for letter in decoded):
        return False
    return not any(_ONLY_DOTS.fullmatch(part) for part in decoded.split("/"))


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
    videos: Integer = Field(1000, ge=1, le=MOST_VIDEOS)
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

    @field_validator("origin")
    @classmethod
    def _base_url(cls, text: str | None) -> str | None:
        """It ends in a slash. No message repeats it, since a refused one may hold a secret."""
        if text is None:
            return None
        advice = "put a token or password in the environment variable VODRING_ORIGIN_HEADERS, which no result records"
        try:
            url = urlsplit(text.strip())
            sound = url.scheme in ("http", "https") and url.hostname and url.port != 0 and url.hostname.encode("idna")
        except ValueError:
            sound = False
        if not sound or re.search(r"[\s\\]", url.netloc):
            raise ValueError('write an HTTP or HTTPS address, like "http://127.0.0.1:8080/vod/"')
        if "@" in url.netloc or url.query or url.fragment:
            raise ValueError(f"the address may have no user name, query or fragment; {advice}")
        folder = url.path.strip("/")
        if folder and not stays_below(unquote(folder)):
            raise ValueError('the path may have no ".", ".." or empty part')
        return f"{url.scheme}://{url.netloc}/" + (quote(folder, safe="/%=,()@:!~+") + "/" if folder else "")

    @field_validator("paths")
    @classmethod
    def _relative_paths(cls, paths: tuple[str, ...]) -> tuple[str, ...]:
        paths = tuple(dict.fromkeys(path.removeprefix("/") for path in paths))
        for path in paths:
            if not stays_below(path):
                raise ValueError(f'{path!r} is not a path below catalog.origin; write it like "film/master.m3u8"')
        return paths

    @field_validator("ladder")
    @classmethod
    def _distinct_rates(cls, ladder: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if ladder is not None and not 1 <= len(ladder) <= MOST_RUNGS:
            raise ValueError(f"list between 1 and {MOST_RUNGS} bit rates, not {len(ladder)}")
        if ladder is not None and len(set(ladder)) < len(ladder):
            raise ValueError("a bit rate is listed twice")
        return ladder

    @model_validator(mode="after")
    def _check(self) -> Self:
        real = "directory" if self.directory else "origin"
        generated = "movie" if self.movie else "ladder" if self.ladder else None
        self.require(
            not (self.directory and self.origin), "directory and origin both say where the videos are; keep one"
        )
        self.require(self.origin or not self.paths, "paths lists videos under origin; set catalog.origin too")
        self.require(
            not (generated and self.real),
            f"{generated} is for generated titles, and those of {real} come from their manifests; remove one",
        )
        self.require(not (generated and self.size), f"with {generated}, sizes follow from the bit rates; remove size")
        if self.ladder and self.movie:
            self._check_ladder_of(self.movie, sorted(self.ladder))
        elif self.ladder:
            count = math.ceil(min(self.duration[1] / self.segment, 1e18))
            self.require(
                count <= MOST_SEGMENTS,
                f"a title would have {count:,} segments, and the limit is {MOST_SEGMENTS:,}; lengthen segment",
            )
        return self.require(
            self.videos * (len(self.ladder) if self.ladder else 1) <= MOST_VIDEOS,
            f"videos times the ladder's renditions may be {MOST_VIDEOS:,} at most; lower videos",
        )

    def _check_ladder_of(self, movie: Path, ladder: list[float]) -> None:
        if not movie.is_file():  # a result is also read on machines that lack its inputs
            return
        rates = read_movie(movie).byte_rates
        self.require(
            len(rates) == len(ladder)
            and all(math.isclose(*pair, rel_tol=0.01) for pair in zip(rates, ladder, strict=True)),
            f"ladder differs from the bit rates in {movie.name}; remove ladder, since the file has its own",
        )
