from collections.abc import Mapping

from vodring.model.topology import ORIGIN
from vodring.sharing.base import Holding, Offer, Sharing, Way


class PeerTable(Sharing):
    """No directory: each proxy knows what its peers hold, and redirects a viewer for a video that it will not keep."""

    needs_whole_videos = True

    def listeners(self) -> list[str]:
        return self.peers

    def offers(self, holdings: Mapping[str, Holding]) -> list[Offer]:
        return [Offer(Way(self.route(peer), False), holdings[peer].spans) for peer in self._nearest(holdings)]

    def redirect(self, holdings: Mapping[str, Holding], keeps: bool, busy: bool) -> str | None:
        if keeps:
            return None
        # Having the start is enough: the peer has room for the rest, and fetches it as it serves.
        starts = (peer for peer in self._nearest(holdings) if any(span[0] == 0 for span in holdings[peer].spans))
        return next(starts, ORIGIN)

    def _nearest(self, holdings: Mapping[str, Holding]) -> list[str]:
        return sorted(holdings, key=lambda peer: (len(self.route(peer)), peer))
