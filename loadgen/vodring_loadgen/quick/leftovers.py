"""Credits striding viewers with the hits that a player gets on slices which its own last request brought in.

A miss fetches a whole slice. Where a player's request ends inside one, its next request finds the rest in the cache.
That changes no traffic, but it counts as a hit, and a viewer who asks in long strides would never see it.
"""

import math
from functools import lru_cache

from vodring.model.catalog import Video
from vodring.model.topology import SOURCES, Topology
from vodring.scenario import Scenario
from vodring_loadgen.players.player import Player

_ENDS_TRIED = 256


def plain_request(scenario: Scenario, video: Video) -> int:
    """The bytes that a player of a plain video asks for each time."""
    half = min(scenario.workload.buffer * video.byte_rate / 2, video.size)
    return max(1, math.ceil(half / scenario.catalog.block)) * scenario.catalog.block


@lru_cache(maxsize=4096)
def leftover_share(request: int, slice_size: int) -> float:
    """Of the bytes of requests of one size, one after another."""
    ends = range(request, request * (1 + min(_ENDS_TRIED, slice_size // math.gcd(request, slice_size))), request)
    return sum(min(request, -end % slice_size) for end in ends) / (request * len(ends))


def credit_leftovers(player: Player, share: float, holders: list[str], topology: Topology) -> None:
    """Moves `share` of the bytes from further away to `holders`, which are the nodes that keep this viewer's misses."""
    near = [topology.source(player.visit.proxy, holder) for holder in holders]
    furthest, got, moved = max(map(SOURCES.index, near)), player.by_source, 0
    for source in SOURCES[furthest + 1 :]:
        if part := int(got.get(source, 0) * share) // len(near):
            got[source] -= part * len(near)
            moved += part
    for source in near if moved else ():
        got[source] = got.get(source, 0) + moved
