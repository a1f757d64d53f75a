"""Says when this machine, rather than the scenario, has shaped a live result."""

from collections.abc import Sequence

from vodring.live.clock import LAG_BOUNDS
from vodring.scenario.units import about_duration

_LATE = 0.1  # real seconds
_TOO_OFTEN = 0.02  # of the measures
_NOTICEABLE = 0.1  # of the mean wait


def share_late(counts: Sequence[int]) -> float:
    return sum(counts[LAG_BOUNDS.index(_LATE) + 1 :]) / max(1, sum(counts))


def lag_warnings(lags: dict[str, Sequence[int]], speedup: float) -> list[str]:
    """`lags` has a histogram of lateness for the load generator and for each node."""
    behind = sorted(
        (name for name in lags if share_late(lags[name]) > _TOO_OFTEN), key=lambda name: -share_late(lags[name])
    )
    if not behind:
        return []
    others = f" (and {len(behind) - 1} more)" if len(behind) > 1 else ""
    return [
        f"This machine could not keep up with the scenario: {behind[0]}{others} fell behind its clock by more than "
        f"{about_duration(_LATE * speedup)} for {share_late(lags[behind[0]]):.0%} of the run. Waits and stalls are too "
        "high; lower live.speedup or workload.rate, raise live.shrink, or use --virtual."
    ]


def overhead_warnings(overhead: float, speedup: float, mean_wait: float) -> list[str]:
    """`overhead` is the real seconds that this machine adds to a start."""
    if speedup <= 1 or not mean_wait or overhead * speedup < _NOTICEABLE * mean_wait:
        return []
    return [
        f"At a speed-up of {speedup:g}, this machine's own handling adds about {about_duration(overhead * speedup)} "
        "to the waits. Ratios are not affected; for waits, lower live.speedup or use --virtual."
    ]
