"""BOLA (Spiteri, Urgaonkar and Sitaraman, 2016): the fuller the buffer, the higher the rendition.

It climbs at most one step past what the throughput carries, which keeps it from swinging between two renditions.
"""

import math
from collections.abc import Sequence

from vodring_loadgen.players.abr.estimate import Estimate
from vodring_loadgen.players.abr.rule import Rule

_SMOOTHNESS = 5.0  # the paper's gamma times p: the worth of not stalling, beside a rendition's utility


class Bola(Rule):
    def __init__(self, byte_rates: Sequence[float], segment: float, buffer: float) -> None:
        super().__init__(byte_rates, segment, buffer)
        worths = [math.log(rate / byte_rates[0]) + _SMOOTHNESS for rate in byte_rates]
        scale = (buffer - segment) / worths[-1]  # the paper's V, in seconds
        self._offers = [(scale * worth, rate) for worth, rate in zip(worths, byte_rates, strict=True)]
        self._last = 0

    def choose(self, level: float, estimate: Estimate) -> int:
        scores = [(worth - level) / rate for worth, rate in self._offers]
        choice = scores.index(max(scores))
        if choice > self._last and choice > (carried := self._fit(estimate.throughput, estimate.latency)):
            choice = max(self._last, carried + 1)
        self._last = choice
        return choice
