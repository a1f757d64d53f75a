"""How a link's rate and latency change with time. A trace repeats without end, and a steady link is one period."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple


class Period(NamedTuple):
    duration: float  # seconds, above zero
    rate: float  # bytes a second; zero in an outage
    latency: float  # seconds for a round trip


class LinkTrace:
    def __init__(self, periods: Iterable[Period], has_latency: bool = True) -> None:
        """At least one period must have a rate."""
        self.has_latency = has_latency
        self._rates, self._latencies = array("d"), array("d")
        self._starts, self._carried = array("d", [0]), array("d", [0])  # before each period, and after the last
        for duration, rate, latency in periods:
            self._rates.append(rate)
            self._latencies.append(latency)
            self._starts.append(self._starts[-1] + duration)
            self._carried.append(self._carried[-1] + duration * rate)
        self.duration = self._starts[-1]
        self.mean_rate = self._carried[-1] / self.duration

    def carried_by(self, time: float) -> float:
        """The bytes that can cross from time zero until `time`."""
        laps, within = divmod(time, self.duration)
        index = bisect_right(self._starts, within) - 1
        return laps * self._carried[-1] + self._carried[index] + (within - self._starts[index]) * self._rates[index]

    def time_for(self, size: float) -> float:
        """The earliest time by which `size` bytes can have crossed."""
        laps, within = divmod(size, self._carried[-1])
        if not within:
            laps, within = laps - 1, self._carried[-1]
        index = bisect_left(self._carried, within) - 1
        return laps * self.duration + self._starts[index] + (within - self._carried[index]) / self._rates[index]

    def round_trip(self, time: float) -> float:
        """Of a request sent at `time`. What is left of it at the end of a period goes at the next period's pace."""
        within = time % self.duration
        index, left, spent = bisect_right(self._starts, within) - 1, 1.0, 0.0
        for _ in self._latencies:  # once round the trace at most, however short that is
            latency, room = self._latencies[index], self._starts[index + 1] - within
            if left * latency <= room:
                break
            left, spent = left - room / latency, spent + room
            index = (index + 1) % len(self._latencies)
            within = self._starts[index]
        return spent + left * self._latencies[index]
