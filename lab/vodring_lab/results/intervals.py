"""The mean of a figure over several seeds, with its 95% confidence interval by Student's t."""

import math
import statistics
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple


class Estimate(NamedTuple):
    """`low` and `high` are None for a single value, which says nothing about the spread."""

    mean: float
    low: float | None = None
    high: float | None = None

    @property
    def margin(self) -> float | None:
        """Half the interval's width."""
        return None if self.high is None else self.high - self.mean

    def apart_from(self, other: "Estimate") -> bool:
        """Both have an interval, and the two do not overlap."""
        if self.low is None or self.high is None or other.low is None or other.high is None:
            return False
        return self.low > other.high or other.low > self.high


def estimate(values: Iterable[float]) -> Estimate:
    """Of one or more independent values. Their order does not change the answer, not even in the last digit."""
    sample = [float(value) for value in values]
    mean = statistics.mean(sample)
    if len(sample) == 1:
        return Estimate(mean)
    margin = student_t(len(sample) - 1) * statistics.stdev(sample) / math.sqrt(len(sample))
    return Estimate(mean, mean - margin, mean + margin)


@cache
def student_t(freedom: int) -> float:
    """The t that 95% of Student's distribution lies within, either side of zero."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _share_within(middle, freedom) < 0.95 else (low, middle)
    return math.sqrt(freedom) * math.tan(low)


def _share_within(angle: float, freedom: int) -> float:
    """P(|T| < sqrt(freedom) tan(angle)), which for whole degrees of freedom is a finite series in the cosine."""
    odd, cosine = freedom % 2, math.cos(angle)
    series, term = 0.0, cosine if odd else 1.0
    for power in range(odd, freedom - 1, 2):
        series += term
        term *= cosine**2 * (power + 1) / (power + 2)
    series *= math.sin(angle)
    return (angle + series) * 2 / math.pi if odd else series
