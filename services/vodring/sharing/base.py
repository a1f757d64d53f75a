"""The contract between a proxy and its sharing strategy, which is as pure as a policy."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from vodring.model.piece import Span
from vodring.model.topology import ORIGIN, Route, Topology


class Holding(NamedTuple):
    """What one node has said that it holds of one video."""

    version: str
    start: int  # the reserved run
    end: int
    spans: Sequence[Span]  # the parts of it that have arrived
    claim: Span | None = None  # what its manager has planned for it, reserved or not


class Way(NamedTuple):
    route: Route
    through: bool  # the node at the end fetches what it lacks from the origin


class Offer(NamedTuple):
    way: Way
    spans: Sequence[Span]


class Cluster(NamedTuple):
    """What hashing needs to know of a group."""

    weights: tuple[int, ...] = ()  # each proxy's cache in bytes, in ring order; equal if left out
    load_bound: float = 1.25


class Sharing:
    uses_tracker: ClassVar[bool] = False  # the tracker keeps the directory, and answers look-ups
    tracker_caches: ClassVar[bool] = False
    has_parent: ClassVar[bool] = False  # the caches further up learn of views from the fetches that reach them
    needs_whole_videos: ClassVar[bool] = False
    queues: ClassVar[bool] = False  # a viewer who finds no stream free waits for one

    def __init__(self, topology: Topology, proxy: str, cluster: Cluster | None = None) -> None:
        self.topology = topology
        self.proxy = proxy
        self.tracker = topology.tracker_of[proxy]
        self.peers = [peer for peer in topology.members[self.tracker] if peer != proxy]
        self._routes: dict[str, Route] = {}

    def route(self, holder: str) -> Route:
        if holder not in self._routes:
            self._routes[holder] = self.topology.route(self.proxy, holder)
        return self._routes[holder]

    def to_origin(self) -> list[Way]:
        """The second way crosses the same links as the first, without the tracker's process."""
        return [Way((self.tracker,), True), Way((ORIGIN,), False)]

    def fallbacks(self) -> list[Way]:
        """For a viewer's bytes that nobody offers, best first."""
        return self.to_origin() + [Way((peer,), True) for peer in self.topology.neighbors[self.proxy]]

    def owner(self, video_id: str, offset: int, avoids: Callable[[str], bool]) -> str:
        """The proxy that caches the slice which starts at `offset`, leaving out those that do not answer."""
        return self.proxy

    def listeners(self) -> list[str]:
        """The nodes that this proxy tells what it holds. Among proxies, it is mutual."""
        return []

    def offers(self, holdings: Mapping[str, Holding]) -> list[Offer]:
        """Where to fetch from, best first. The origin comes after them all."""
        return []

    def redirect(self, holdings: Mapping[str, Holding], keeps: bool, busy: bool) -> str | None:
        """The node to send a viewer to instead, if any. `keeps`: this proxy holds the video or has made room for it."""
        return None


def first_leg(offers: Sequence[Offer], start: int, end: int) -> tuple[Way | None, int]:
    """The best way to the byte at `start` (None if nobody offers it), and the offset up to which it stays the best."""
    for way, spans in offers:
        for first, last in spans:
            if first <= start < last:
                return way, min(end, last)
            if start < first < end:
                end = first
    return None, end
