"""The highest rendition that the measured throughput carries, with a margin."""

from vodring_loadgen.players.abr.estimate import Estimate
from vodring_loadgen.players.abr.rule import Rule

_TRUSTED = 0.9  # of the measured throughput


class Throughput(Rule):
    def choose(self, level: float, estimate: Estimate) -> int:
        return self._fit(_TRUSTED * estimate.throughput, estimate.latency)
