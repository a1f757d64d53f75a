"""The built-in traces. They are generated, not measured, and are the same in every run.

A link stays in one condition for a random time, and its rate wanders around that condition's from second to second.
"""

import math
import random
from functools import cache
from typing import NamedTuple

from vodring_loadgen.players.access.trace import LinkTrace, Period

_SECONDS = 4 * 3600
_MEMORY = 0.7  # of one second's departure from the usual rate, in the next


class _Condition(NamedTuple):
    weight: float  # how often it comes next
    lasts: float  # seconds, on average
    megabits: float  # the median rate
    spread: float  # the standard deviation of the rate's logarithm
    latency: float  # seconds for a round trip


_PROFILES = {
    "mobile": (
        _Condition(4, 60, 9.0, 0.35, 0.05),
        _Condition(4, 40, 3.5, 0.4, 0.07),
        _Condition(2, 20, 0.9, 0.5, 0.12),
        _Condition(1, 6, 0.0, 0.0, 0.2),
    ),
    "broadband": (_Condition(3, 300, 40.0, 0.1, 0.016), _Condition(2, 60, 12.0, 0.25, 0.03)),
}


@cache
def profile(name: str) -> LinkTrace:
    return LinkTrace(periods_of(name))


def periods_of(name: str) -> list[Period]:
    rng, conditions = random.Random(f"profile {name}"), _PROFILES[name]
    periods: list[Period] = []
    departure = 0.0
    while len(periods) < _SECONDS:
        (now,) = rng.choices(conditions, [condition.weight for condition in conditions])
        for _ in range(math.ceil(rng.expovariate(1 / now.lasts))):
            departure = _MEMORY * departure + math.sqrt(1 - _MEMORY**2) * rng.gauss()
            periods.append(Period(1.0, round(now.megabits * 125_000 * math.exp(now.spread * departure)), now.latency))
    return periods[:_SECONDS]
