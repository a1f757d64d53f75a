"""The byte hit ratio as a run goes on, from its result's timeline."""

import math
from collections.abc import Sequence

from vodring_lab.results.files import Result

_HOUR = 3600
_SMOOTHING = 12 * _HOUR  # a shorter look would cross the line early by chance
_RESPONDED = 0.9


def _byte_hit_ratio(periods: Sequence[Result]) -> float:
    viewed = sum(sum(period["bytes_by_source"].values()) for period in periods)
    return 1 - sum(period["bytes_by_source"]["origin"] for period in periods) / viewed if viewed else math.nan


def daily_ratios(result: Result) -> dict[float, float]:
    """By the hour in the middle of each whole day."""
    days: dict[int, list[Result]] = {}
    for period in result["timeline"]["periods"]:
        days.setdefault(int(period["start"] // (24 * _HOUR)), []).append(period)
    return {24 * day + 12: _byte_hit_ratio(days[day]) for day in sorted(days)[:-1]}


def steady_ratio(result: Result) -> float:
    """Over the second half of the run."""
    periods = result["timeline"]["periods"]
    return _byte_hit_ratio(periods[len(periods) // 2 :])


def response_hours(result: Result) -> float:
    """The middle of the first 12 hours in which the ratio was 90% of the steady one."""
    periods, step = result["timeline"]["periods"], result["timeline"]["step"]
    width, goal = math.ceil(_SMOOTHING / step), _RESPONDED * steady_ratio(result)
    for first, period in enumerate(periods):
        if _byte_hit_ratio(periods[first : first + width]) >= goal:
            return float(period["start"] + width * step / 2) / _HOUR
    return math.nan
