"""The [[viewers]] tables: kinds of viewer, each with its own access link."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from vodring.scenario.section import Section, check_name
from vodring.scenario.units import Bandwidth, Duration, Share

_ROUNDING = 0.0101  # by which shares may miss 100%, as three of "33%" do


class ViewerKind(Section):
    name: Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(check_name)]
    share: Share | None = None  # of the views
    trace: Path | None = None  # of the access link, in Sabre's or Mahimahi's format
    profile: Literal["mobile", "broadband"] | None = None  # a built-in trace
    rate: Bandwidth | None = None
    delay: Duration | None = None  # one way
    start: Duration | None = None  # where in the trace a view begins; by default a seeded random place
    abr: Literal["throughput", "bola", "dynamic"] | None = None  # in place of workload.abr

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [key for key in ("trace", "profile", "rate") if getattr(self, key) is not None]
        self.require(len(given) < 2, f"{' and '.join(given)} each set the link's rate; keep one of them")
        return self.require(
            not self.start or self.trace or self.profile, "start is a place in a trace; add a trace, or remove start"
        )


def shares_of(kinds: Sequence[ViewerKind]) -> list[float]:
    """The kinds that give no share divide the rest evenly."""
    given = [kind.share for kind in kinds if kind.share is not None]
    rest = max(0.0, 1 - sum(given)) / max(1, len(kinds) - len(given))
    return [rest if kind.share is None else kind.share for kind in kinds]


def _check_kinds(kinds: tuple[ViewerKind, ...]) -> tuple[ViewerKind, ...]:
    names = Counter(kind.name.casefold() for kind in kinds)
    if twice := [kind.name for kind in kinds if names[kind.name.casefold()] > 1]:
        raise ValueError(f'two kinds are named "{twice[0]}"')
    shares = shares_of(kinds)
    if kinds and abs(sum(shares) - 1) > _ROUNDING:
        hint = "; a kind without a share takes the rest" if sum(shares) < 1 else ""
        raise ValueError(f"the shares add up to {sum(shares) * 100:.4g}%, not 100%{hint}")
    for kind, share in zip(kinds, shares, strict=True):
        if kind.share is None and share < 1e-9:
            raise ValueError(f'the other kinds leave no views for "{kind.name}"; lower their shares')
    return kinds


Viewers = Annotated[tuple[ViewerKind, ...], Field(max_length=100), AfterValidator(_check_kinds)]
