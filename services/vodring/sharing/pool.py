from collections.abc import Mapping

from vodring.sharing.base import Holding, Offer, Way
from vodring.sharing.tracker import TrackerSharing


class Pool(TrackerSharing):
    """As `tracker`, and a miss travels through the node of the group that has reserved or claimed it, and fills it."""

    def offers(self, holdings: Mapping[str, Holding]) -> list[Offer]:
        offers = super().offers(holdings)
        for holder in sorted(holdings, key=lambda holder: (not holdings[holder].claim, self.rank(holder))):
            _, start, end, spans, claim = holdings[holder]
            # A miss passes this proxy and its tracker anyway.
            is_peer = self.topology.tracker_of[holder] == self.tracker and holder not in (self.proxy, self.tracker)
            if is_peer and (claim or sum(last - first for first, last in spans) < end - start):
                offers.append(Offer(Way(self.route(holder), True), [claim or (start, end)]))
            if is_peer and claim and len(self.route(holder)) > 1:  # the same links, if the node between is dead
                offers.append(Offer(Way((holder,), True), [claim]))
        return offers
