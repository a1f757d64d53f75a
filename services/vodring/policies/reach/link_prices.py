"""Estimates the load on a group's links, and puts a price on those that would saturate.

A price is what a byte on the link costs, from nothing up to 1, the cost of a byte from the origin. It rises while the
link is too busy. It falls far more slowly, because a link that copies have relieved looks as if it needed none.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from vodring.model.topology import Topology

TRACKER = ""  # in place of a proxy's name
_RISE = 0.5  # the change in the root of a price, in one window at twice the allowed load
_FALL = 0.02  # and in one window without load


@dataclass(slots=True)
class _Link:
    """One direction."""

    time: float
    load: float = 0.0  # bytes a second
    level: float = 0.0  # the root of the price, so that small link_prices are finely set


class LinkPrices:
    def __init__(self, proxies: Sequence[str], allowed: float) -> None:
        """`allowed` is in bytes a second."""
        self._allowed = allowed
        self._topology = topology = Topology(1, len(proxies))
        self._nodes = dict(zip((TRACKER, *proxies), (*topology.trackers, *topology.proxies), strict=True))
        self._links: dict[tuple[str, str], _Link] = {}
        self._paths: dict[tuple[str, str], list[_Link]] = {}
        self._now = 0.0
        self._window = 0.0  # seconds over which a view's bytes are spread

    def advance(self, time: float, watching: float) -> None:
        """A view starts, and is expected to last `watching` seconds."""
        self._now = time
        self._window += (max(watching, 1.0) - self._window) * (0.02 if self._window else 1)

    def carry(self, source: str, proxy: str, size: float) -> None:
        for link in self._path(source, proxy):
            self._update(link).load += size / self._window

    def in_order(self, holders: Sequence[str], proxy: str) -> list[str]:
        """The other holders, as the proxy would try them."""
        others = (node for node in holders if node != proxy)
        return sorted(others, key=lambda node: (node == TRACKER, len(self._path(node, proxy))))

    def spared(self, holders: Sequence[str], proxy: str) -> float:
        """The highest price that a copy at the proxy avoids. The first holder is the home; a nearer one may serve."""
        links = (*self._path(holders[0], proxy), *self._path(self.in_order(holders, proxy)[0], proxy))
        return max(self._update(link).level for link in links) ** 2

    def _update(self, link: _Link) -> _Link:
        if self._now > link.time:
            windows = (self._now - link.time) / self._window
            carried = -link.load * math.expm1(-windows)
            excess = carried / self._allowed - windows
            link.level = min(1.0, max(0.0, link.level + excess * (_RISE if excess > 0 else _FALL)))
            link.load -= carried
            link.time = self._now
        return link

    def _path(self, source: str, proxy: str) -> list[_Link]:
        if (source, proxy) not in self._paths:
            asker = self._nodes[proxy]
            hops = itertools.pairwise((asker, *self._topology.route(asker, self._nodes[source])))
            self._paths[source, proxy] = [self._links.setdefault(hop, _Link(self._now)) for hop in hops]
        return self._paths[source, proxy]
