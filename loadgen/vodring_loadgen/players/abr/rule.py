"""What the rules have in common. One rule serves one view, and is first asked for the second segment."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence

from vodring_loadgen.players.abr.estimate import Estimate


class Rule(ABC):
    def __init__(self, byte_rates: Sequence[float], segment: float, buffer: float) -> None:
        """`byte_rates` are the renditions', lowest first. `segment` and the largest `buffer` are seconds."""
        self._byte_rates = byte_rates
        self._segment = segment

    @abstractmethod
    def choose(self, level: float, estimate: Estimate) -> int:
        """The rendition of the next segment, with `level` seconds buffered."""

    def _fit(self, throughput: float, latency: float) -> int:
        """The highest rendition whose segments arrive as fast as they play, or else the lowest."""
        return bisect_right(self._byte_rates, throughput * (1 - latency / self._segment), 1) - 1
