"""The [caching] table."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator, model_validator

from vodring.scenario.section import Section
from vodring.scenario.units import Duration, Integer, Share, parse_size, write_size

_SMALLEST_SLICE = 1024  # bytes; below this, a bare number was probably meant in another unit


def _parse_slice(value: object) -> int | str:
    if value in ("segment", "none"):
        return str(value)
    try:
        size = parse_size(value)
    except ValueError as error:
        raise ValueError(f'{error}, or "segment"') from None
    if size < (1 if str(value).strip().endswith("B") else _SMALLEST_SLICE):
        raise ValueError(f'{value!r} is too small for a slice; write it like "1MiB", or "none" for whole videos')
    return size


SliceSize = Annotated[
    int | Literal["segment", "none"],
    PlainValidator(_parse_slice),
    PlainSerializer(lambda size: size if isinstance(size, str) else write_size(size)),
]


class Caching(Section):
    """Besides these keys, one table of options for each policy, which `vodring.policies` checks."""

    model_config = ConfigDict(extra="allow")

    policy: str = "rppcl"
    sharing: str | None = None
    batch_window: Duration = 0.0
    intervals: Share = 0.0  # of each proxy's cache
    slice: SliceSize | None = None
    admit_after: Integer = Field(1, ge=1, le=1000)  # the request that caches a video or slice
    hash_by: Literal["slice", "video"] = "slice"  # without slices, it is by video
    load_bound: float = Field(1.25, ge=1, le=1000)  # times its fair share, above which an owner sheds its hot keys
    front_cache: Share = 0.0  # of each proxy's cache, for copies of what other proxies own
    prefetch_segments: Integer = Field(0, ge=0, le=8)  # fetched ahead of each viewer

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.require(self.intervals + self.front_cache <= 1, "intervals and front_cache add up to over 100%")

    @property
    def options(self) -> dict[str, dict[str, Any]]:
        return self.model_extra or {}
