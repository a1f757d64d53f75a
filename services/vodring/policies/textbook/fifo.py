from vodring.policies.base import View
from vodring.policies.textbook.lru import Lru


class Fifo(Lru):
    """Evicts the video that was cached longest ago."""

    def hit(self, view: View) -> None:
        """Unlike in LRU, the video keeps its place in the queue."""
