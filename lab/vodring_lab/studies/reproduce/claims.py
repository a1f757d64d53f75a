"""A claim is a range in which a measured figure should lie. Its verdict follows from our 95% interval alone."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from vodring_lab.results.intervals import Estimate, estimate
from vodring_lab.studies.reproduce.studies import Figures, Sample, Study

# How far a ratio may be from the published one. Both were fixed before the first run.
CLOSE = 0.015  # where the paper gives its whole set-up; also what "very close" and "little" are taken to mean
ROUGH = 0.05  # where we had to assume a part of it

RULE = (
    "Each claim is written as a range in which a figure should lie. The claim holds if our whole 95% interval is "
    "inside the range, and it does not hold if the whole interval is outside. It cannot be checked if the interval "
    "crosses an end of the range, or if the paper leaves out something that the check needs. A published ratio may "
    f"differ from ours by {CLOSE} where the paper gives its whole set-up, and by {ROUGH} where we had to assume a "
    "part of it. Two policies are compared on the same seeds, so they serve the same viewers. A claim about several "
    "settings must hold at each of them, and the table shows the setting that is least favourable to it."
)


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNCHECKED = "cannot be checked"


@dataclass(frozen=True)
class Range:
    low: float = -math.inf
    high: float = math.inf
    open: bool = False  # the ends are outside: a tie is not "more"

    def judge(self, ours: Estimate) -> Verdict:
        if ours.low is None or ours.high is None:
            return Verdict.UNCHECKED
        if ours.low in self and ours.high in self:
            return Verdict.HOLDS
        overlaps = ours.low in self or ours.high in self or ours.low <= self.low <= self.high <= ours.high
        return Verdict.UNCHECKED if overlaps else Verdict.FAILS

    def __contains__(self, value: float) -> bool:
        return self.low < value < self.high if self.open else self.low <= value <= self.high

    def room(self, value: float) -> float:
        """The distance to the nearer end; below zero outside."""
        return min(value - self.low, self.high - value)

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"{'above' if self.open else 'at least'} {self.low:g}"
        if self.low == -math.inf:
            return f"{'below' if self.open else 'at most'} {self.high:g}"
        return f"{self.low:g} to {self.high:g}"


MORE = Range(low=0, open=True)
LESS = Range(high=0, open=True)


def around(published: float, tolerance: float) -> Range:
    return Range(round(published - tolerance, 9), round(published + tolerance, 9))


@dataclass(frozen=True)
class Claim:
    statement: str
    published: str
    study: str  # the key of the study that checks it
    figure: str  # what `ours` gives
    ours: Callable[[Figures], Sample | Mapping[str, Sample]]  # one sample, or one for each named point
    expected: Range
    digits: int = 3
    cause: str = ""  # of a failure, where one was looked for; shown only if the claim fails


@dataclass(frozen=True)
class Uncheckable:
    statement: str
    published: str
    reason: str


@dataclass(frozen=True)
class SecondReading:
    """Another way to read a paper's set-up, found after the first had failed. Its verdicts are never counted."""

    title: str
    explanation: str
    study: str  # the key of the study that shows how the figures depend on the reading
    claims: Sequence[Claim]


@dataclass(frozen=True)
class Paper:
    name: str  # also that of its built-in scenario
    title: str
    authors: str
    assumptions: str
    studies: Callable[[bool], Sequence[Study]]  # given whether to be quick
    claims: Sequence[Claim | Uncheckable]
    second_reading: SecondReading | None = None


@dataclass(frozen=True)
class Finding:
    claim: Claim | Uncheckable
    verdict: Verdict
    reason: str = ""
    ours: Estimate | None = None
    where: str = ""  # the point that decided


def judge(claim: Claim | Uncheckable, figures: Mapping[str, Figures]) -> Finding:
    if isinstance(claim, Uncheckable):
        return Finding(claim, Verdict.UNCHECKED, claim.reason)
    with np.errstate(divide="ignore", invalid="ignore"):
        measured = claim.ours(figures[claim.study])
    samples = measured if isinstance(measured, Mapping) else {"": measured}
    if not all(np.isfinite(sample).all() for sample in samples.values()):
        return Finding(claim, Verdict.UNCHECKED, "A run that this claim needs has failed, or did not give this figure.")
    estimates = {where: estimate(sample) for where, sample in samples.items()}
    worst_first, expected = [Verdict.FAILS, Verdict.UNCHECKED, Verdict.HOLDS], claim.expected
    where, ours = min(
        estimates.items(), key=lambda point: (worst_first.index(expected.judge(point[1])), expected.room(point[1].mean))
    )
    verdict = expected.judge(ours)
    reasons = {
        Verdict.FAILS: claim.cause,
        Verdict.UNCHECKED: "Our interval crosses an end of the range. More seeds may decide it.",
    }
    return Finding(claim, verdict, reasons.get(verdict, ""), ours, where if len(samples) > 1 else "")
