"""Where each node stands on a map of the network, so that Grafana's graph stays still.

A site is a wheel, with the tracker as its hub. The wheels stand in a circle round the origin.
"""

import cmath
import math

from vodring.model.topology import ORIGIN, Topology

_APART = 135  # pixels between two nodes' centres: Grafana draws a circle of 80, with the name below it


def positions(topology: Topology) -> dict[str, tuple[int, int]]:
    """Pixels to the right and down."""
    sites = len(topology.trackers)
    radii = {tracker: _radius(len(members), _APART) for tracker, members in topology.members.items()}
    widest = max(radii.values())
    # With one or two sites the origin stands above them, since the link between two trackers would run through it.
    ring = 0 if sites == 1 else max(_radius(sites, 2 * widest + _APART), widest + _APART)
    places = {ORIGIN: 0j if sites > 2 else -1j * (widest + _APART)}
    for number, (tracker, members) in enumerate(topology.members.items()):
        hub = places[tracker] = cmath.rect(ring, math.pi + math.tau * number / sites)
        inward = cmath.phase(places[ORIGIN] - hub)
        step = math.tau / max(3, len(members))  # the link between two proxies must not cross the hub
        for place, proxy in enumerate(members):
            places[proxy] = hub + cmath.rect(radii[tracker], inward + step * (place + 0.5))
    return {node: (round(place.real), round(place.imag)) for node, place in places.items()}


def _radius(count: int, apart: float) -> float:
    """Of the least circle on which `count` points keep that far from each other, and `_APART` from its centre."""
    return max(_APART, apart / 2 / math.sin(math.pi / max(2, count)))
