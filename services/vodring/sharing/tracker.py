from collections.abc import Mapping

from vodring.model.topology import SOURCES, Topology
from vodring.sharing.base import Cluster, Holding, Offer, Sharing, Way


class TrackerSharing(Sharing):
    """RPPCL's order: ring neighbour, nearest other proxy, the tracker, the left or right group."""

    uses_tracker = True
    tracker_caches = True

    def __init__(self, topology: Topology, proxy: str, cluster: Cluster | None = None) -> None:
        super().__init__(topology, proxy, cluster)
        self._ranks: dict[str, tuple[int, int, int]] = {}

    def listeners(self) -> list[str]:
        # The neighbours hear directly, so that they can go on sharing without the tracker.
        return [self.tracker, *self.topology.neighbors[self.proxy]]

    def offers(self, holdings: Mapping[str, Holding]) -> list[Offer]:
        return [
            Offer(Way(self.route(holder), False), holdings[holder].spans)
            for holder in sorted(holdings, key=self.rank)
            if holder != self.proxy and holdings[holder].spans
        ]

    def rank(self, holder: str) -> tuple[int, int, int]:
        if holder not in self._ranks:
            nodes = self.topology.nodes
            # Equals are taken in ring order from this proxy, so that no one holder is everybody's first choice.
            turn = (nodes.index(holder) - nodes.index(self.proxy)) % len(nodes)
            source = SOURCES.index(self.topology.source(self.proxy, holder))
            self._ranks[holder] = (source, len(self.route(holder)), turn)
        return self._ranks[holder]
