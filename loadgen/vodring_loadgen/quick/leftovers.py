"""Credits striding viewers with the hits that a player gets on slices which its own last request brought in.

A miss fetches a whole slice. Where a player's request ends inside one, its next request finds the rest in the cache.
That changes no traffic, but it counts as a hit, and a viewer who asks in long strides would never see it.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from vodring.model.piece import Span
from vodring.model.topology import SOURCES, Topology
from vodring_loadgen.players.player import Player

_ENDS_TRIED = 256


@lru_cache(maxsize=4096)
def leftover_share(request: int, slice_size: int, start: int = 0) -> float:
    """Of the bytes of requests of one size, one after another from `start`."""
    count = min(_ENDS_TRIED, slice_size // math.gcd(request, slice_size))
    ends = range(start + request, start + request * (1 + count), request)
    return sum(min(request, -end % slice_size) for end in ends) / (request * len(ends))


def even_leftover_share(got: int, requests: float, slice_size: int) -> float:
    """Of one view that got so many bytes, if its requests were all of one size."""
    request = int(got / max(1.0, requests))
    return leftover_share(request, slice_size) if 0 < request < got else 0.0


def plain_leftover_share(fetched: Sequence[Span], first: int, request: int, slice_size: int) -> float:
    """Of one view. At its start and after each seek, it asks for `first` bytes, and then for `request` each time."""
    brought_in = 0.0
    for start, end in fetched:
        opened = min(end, start + first)
        later_slices = -(-end // slice_size) + -opened // slice_size
        brought_in += opened - start + later_slices * slice_size * (1 - leftover_share(request, slice_size, opened))
    return max(0.0, 1 - brought_in / (sum(end - start for start, end in fetched) or 1))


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
