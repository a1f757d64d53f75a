"""Titles of 40 segments in two renditions, and views that open in the low one and go on in the high one."""

from vodring.model.catalog import ladder_title
from vodring.model.ladder import even_segments
from vodring.policies import Leave


def titles(count):
    rates = (10, 100)
    return [ladder_title(str(n), rates, [even_segments(40, rate, 1) for rate in rates]) for n in range(1, count + 1)]


def leaves(title, stop, proxy="a"):
    """Of a viewer who fetched the first `stop` segments."""
    low, high = title.renditions
    opening, start, end = low.segments.offset(1), high.segments.offset(1), high.segments.offset(stop)
    return [
        Leave(high, 0, proxy, end - start, end, True, [(start, end)]),
        Leave(low, 0, proxy, opening, opening, False, [(0, opening)]),
    ]
