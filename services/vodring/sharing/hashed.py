"""Weighted rendezvous hashing: every key ranks the proxies, so a dead proxy's keys move and no others do."""

import hashlib
import math
import zlib
from collections.abc import Callable
from functools import lru_cache

from vodring.model.topology import Topology
from vodring.sharing.base import Cluster
from vodring.sharing.shield import Shield

_BUCKETS = 16381  # a prime; keys share this many rankings, which keeps a proxy's share within about 2% of its weight
_LOOKUPS_PER_PROXY = 64  # loads are halved after this many look-ups for each proxy of the group
_LEAST_HOT = 8  # recent look-ups of one key; fewer can be chance


class Rankings(dict[int, tuple[str, ...]]):
    """The proxies in order of preference, by bucket, worked out when first needed."""

    def __init__(self, weights: tuple[tuple[str, int], ...]) -> None:
        self._weights = weights

    def __missing__(self, bucket: int) -> tuple[str, ...]:
        def distance(proxy: str, weight: int) -> float:
            digest = hashlib.blake2b(f"{bucket} {proxy}".encode(), digest_size=6).digest()
            return -math.log((int.from_bytes(digest) + 0.5) / 2**48) / weight

        self[bucket] = tuple(proxy for proxy, _ in sorted(self._weights, key=lambda pair: distance(*pair)))
        return self[bucket]


_rankings_for = lru_cache(maxsize=256)(Rankings)  # the proxies of one process share them


class Hashed(Shield):
    """Each slice or video lives on one proxy of the group, its owner. The tracker is the parent behind them."""

    def __init__(self, topology: Topology, proxy: str, cluster: Cluster | None = None) -> None:
        super().__init__(topology, proxy)
        members, (weights, bound) = topology.members[self.tracker], cluster or Cluster()
        weights = weights if any(weights) else (1,) * len(members)
        owners = tuple((member, weight) for member, weight in zip(members, weights, strict=True) if weight)
        self._rankings = _rankings_for(owners)
        self._most_share = {member: bound * weight / sum(weights) for member, weight in owners}
        self._hot_share = (bound - 1) / bound  # of an owner's bound: one key with this much can push it over
        self._loads = dict.fromkeys(self._most_share, 0.0)
        self._counts: dict[int, int] = {}  # recent look-ups, by key
        self._total = 0.0
        self._halve_at = 2 * _LOOKUPS_PER_PROXY * len(owners)

    def owner(self, video_id: str, offset: int, avoids: Callable[[str], bool]) -> str:
        """Only a hot key passes over an owner that is above its bound: moving a cold one would just cost a miss."""
        key = zlib.crc32(f"{offset} {video_id}".encode(errors="replace"))
        count = self._counts[key] = self._counts.get(key, 0) + 1
        self._total += 1
        chosen = ""
        for proxy in self._rankings[key % _BUCKETS]:
            if not avoids(proxy):
                most = self._most_share[proxy] * self._total
                if count < _LEAST_HOT or count < most * self._hot_share or self._loads[proxy] < most:
                    chosen = proxy
                    break
                chosen = chosen or proxy
        if chosen:
            self._loads[chosen] += 1
        if self._total >= self._halve_at:
            self._halve()
        return chosen or self.proxy

    def _halve(self) -> None:
        self._total /= 2
        self._loads = {proxy: load / 2 for proxy, load in self._loads.items()}
        self._counts = {key: count // 2 for key, count in self._counts.items() if count > 1}
