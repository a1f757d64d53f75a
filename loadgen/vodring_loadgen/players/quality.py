"""Works out the bit rate that a viewer saw, from the renditions that were fetched and how far they were watched."""

from collections.abc import Sequence


class Quality:
    __slots__ = ("_byte_rates", "_runs", "_shown", "bits", "switches")

    def __init__(self, byte_rates: Sequence[float]) -> None:
        self.bits = 0.0  # declared bit rate times seconds watched
        self.switches = 0
        self._byte_rates = byte_rates
        self._runs: list[tuple[float, int]] = []  # (from this second, this rendition), in the present stretch
        self._shown: int | None = None

    def fetched(self, rendition: int, start: float) -> None:
        if not self._runs or self._runs[-1][1] != rendition:
            self._runs.append((start, rendition))

    def watched(self, until: float) -> None:
        """Ends a stretch at this second. What was fetched beyond it was never seen."""
        seen = [run for run in self._runs if run[0] < until - 1e-9]
        for place, (start, rendition) in enumerate(seen, 1):
            self.bits += 8 * self._byte_rates[rendition] * ((seen[place][0] if place < len(seen) else until) - start)
            self.switches += self._shown not in (None, rendition)
            self._shown = rendition
        self._runs.clear()
