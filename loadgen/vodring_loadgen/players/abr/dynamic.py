"""DYNAMIC (Spiteri, Sitaraman and Sparacio, 2018): by throughput while the buffer is low, and by BOLA after that."""

from collections.abc import Sequence

from vodring_loadgen.players.abr.bola import Bola
from vodring_loadgen.players.abr.estimate import Estimate
from vodring_loadgen.players.abr.rule import Rule
from vodring_loadgen.players.abr.throughput import Throughput

_LOW = 10.0  # seconds buffered


class Dynamic(Rule):
    def __init__(self, byte_rates: Sequence[float], segment: float, buffer: float) -> None:
        super().__init__(byte_rates, segment, buffer)
        self._bola, self._throughput = Bola(byte_rates, segment, buffer), Throughput(byte_rates, segment, buffer)
        self._follows_bola = False

    def choose(self, level: float, estimate: Estimate) -> int:
        by_buffer, by_throughput = self._bola.choose(level, estimate), self._throughput.choose(level, estimate)
        if level > _LOW and by_buffer >= by_throughput:
            self._follows_bola = True
        elif level < _LOW and by_buffer < by_throughput:
            self._follows_bola = False
        return by_buffer if self._follows_bola else by_throughput
