import itertools
from collections.abc import Mapping

from vodring.model.topology import Topology
from vodring.sharing.base import Cluster, Holding
from vodring.sharing.tracker import TrackerSharing


class GlobalQueue(TrackerSharing):
    """As `tracker`, and a busy proxy hands its viewer to a peer, where the viewer waits for a stream if need be."""

    queues = True

    def __init__(self, topology: Topology, proxy: str, cluster: Cluster | None = None) -> None:
        super().__init__(topology, proxy, cluster)
        self._turns = itertools.count()

    def listeners(self) -> list[str]:
        return [self.tracker, *self.peers]

    def redirect(self, holdings: Mapping[str, Holding], keeps: bool, busy: bool) -> str | None:
        if not busy or not self.peers:
            return None
        choices = [peer for peer in self.peers if peer in holdings] or self.peers
        return choices[next(self._turns) % len(choices)]
