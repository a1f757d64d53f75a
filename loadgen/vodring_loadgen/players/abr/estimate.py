"""What a player believes of its connection, from the segments that it has fetched.

Each figure is the more cautious of a quick and a slow moving average, so bad news counts at once and good news later.
"""

from math import expm1, log

_QUICK, _SLOW = -log(2) / 3, -log(2) / 8  # decay a second, for half-lives of 3 s and 8 s


class _Averages:
    __slots__ = ("_quick_weight", "_slow_weight", "quick", "slow")

    def __init__(self) -> None:
        self.quick = self.slow = 0.0
        self._quick_weight = self._slow_weight = 0.0  # of all samples so far, which corrects for starting at zero

    def add(self, sample: float, seconds: float) -> None:
        quick, slow = -expm1(_QUICK * seconds), -expm1(_SLOW * seconds)
        self._quick_weight += quick * (1 - self._quick_weight)
        self._slow_weight += slow * (1 - self._slow_weight)
        self.quick += (sample - self.quick) * quick / self._quick_weight
        self.slow += (sample - self.slow) * slow / self._slow_weight


class Estimate:
    __slots__ = ("_latencies", "_segment", "_throughputs", "latency", "throughput")

    def __init__(self, segment: float) -> None:
        self.throughput = 0.0  # bytes a second; zero before the first segment
        self.latency = 0.0  # seconds
        self._segment = segment
        self._throughputs, self._latencies = _Averages(), _Averages()

    def add(self, size: float, transfer: float, latency: float) -> None:
        """A segment of `size` bytes took `latency` seconds to begin, and `transfer` more to arrive."""
        throughputs, latencies = self._throughputs, self._latencies
        throughputs.add(size / transfer, transfer)
        self.throughput = min(throughputs.quick, throughputs.slow)
        latencies.add(latency, self._segment)
        self.latency = max(latencies.quick, latencies.slow)
