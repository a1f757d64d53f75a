"""The [workload] table: who watches what, when and for how long."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from vodring.scenario.section import Section
from vodring.scenario.trace import TraceKeys
from vodring.scenario.units import Duration, Frequency, Integer, Share, parse_duration, parse_integer, write_duration


def _parse_buffer(value: object) -> float:
    if value == "all":
        return math.inf
    try:
        seconds = parse_duration(value)
    except ValueError as error:
        raise ValueError(f'{error}, or "all"') from None
    if not seconds:
        raise ValueError('must be above zero, like "30s", or "all"')
    return seconds


Buffer = Annotated[
    float,
    PlainValidator(_parse_buffer),
    PlainSerializer(lambda seconds: "all" if math.isinf(seconds) else write_duration(seconds)),
]


def _parse_warmup(value: object) -> int | str:
    if value == "auto":
        return "auto"
    try:
        views = parse_integer(value)
    except ValueError:
        views = -1
    if views < 0:
        raise ValueError(f'should be a number of views, like 5000, or "auto", not {value!r}')
    return views


Warmup = Annotated[int | Literal["auto"], PlainValidator(_parse_warmup), PlainSerializer(lambda warmup: warmup)]


class Release(Section):
    """A new video that nobody watches before `at`, and a crowd that comes for it on top of the usual viewers."""

    video: str | None = Field(None, coerce_numbers_to_str=True)  # the least popular one if left out
    at: Duration = 0.0
    crowd: float = Field(2.0, gt=0, le=1000)  # the crowd's first arrival rate, in multiples of `rate`
    half_life: Duration = Field(3600.0, gt=0)


class Workload(TraceKeys):
    arrivals: Literal["poisson", "modified-poisson"] = "poisson"
    rate: Frequency = 45 / 3600  # per proxy
    peak: Integer = Field(27, ge=1, le=10**6)  # modified Poisson: N - Poisson(shortfall) views a minute
    shortfall: float = Field(15.0, ge=0)
    daily_cycle: Share = 0.0  # how far the rate swings above and below its mean
    zipf: float = Field(0.8, ge=0, le=10)
    regional: Share = 0.2  # of views follow the group's or the proxy's own ranking
    reverse_at: tuple[Duration, ...] = ()
    reverse_every: Duration | None = None
    drift: Duration | None = None  # the time in which half the videos change rank
    releases: tuple[Release, ...] = ()
    warmup: Warmup = 0
    max_warmup: Integer = Field(5_000_000, ge=1)  # views, after which "auto" measures even if nothing has settled
    views: Annotated[Integer, Field(ge=1)] | None = None  # a trace is played to its end when left out
    watch: Literal["all", "early-leavers"] = "all"
    seeks: float = Field(0.0, ge=0, le=100)  # mean jumps a view
    buffer: Buffer = math.inf
    abr: Literal["throughput", "bola", "dynamic"] = "dynamic"  # how a player chooses among renditions
    patience: Duration = Field(30.0, gt=0)  # how long a player waits on a silent or busy server
    failover: bool = False  # a viewer whose proxy dies or hangs goes on at another
    quick: bool = False  # in virtual time, most viewers ask in a few long strides

    @property
    def fixed_warmup(self) -> int:
        """The views that are known beforehand not to be measured. With "auto", the run decides."""
        return 0 if self.warmup == "auto" else self.warmup

    @model_validator(mode="before")
    @classmethod
    def _dependent_defaults(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        # A player that fetched everything at once would hide what leaving and seeking save.
        skips = table.get("watch") == "early-leavers" or table.get("seeks")
        return {"buffer": "30s" if skips else "all", "views": None if table.get("trace") else 10_000} | table

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require(self.reverse_every != 0, "reverse_every must be above zero")
        self.require(self.drift != 0, "drift must be above zero")
        self.require(self.views or self.trace, "views is needed without a trace")
        return self.require(self.shortfall < self.peak, "shortfall must be below peak, or hardly anyone arrives")
