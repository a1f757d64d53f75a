"""A node's running totals. Plain numbers on the request path; /status and /metrics read them when asked."""

from dataclasses import dataclass, field

from vodring.model.topology import SOURCES
from vodring.nodes.transport import PLACEMENT

REJECTIONS = ("streams", "bandwidth", "buffer", "upstream")
OUTCOMES = ("direct_hit", "peer_hit", "home_hit", "download_peer", "download_home")
CHANGES = ("allocation", "trim", "eviction")
_MOST_ACCOUNTS = 8192  # each load has one for each site


@dataclass(slots=True)
class Counters:
    views: int = 0
    requests: int = 0
    starts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(SOURCES, 0))
    served: dict[str, int] = field(default_factory=lambda: dict.fromkeys(SOURCES, 0))  # bytes to viewers
    outcomes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(OUTCOMES, 0))
    rejections: dict[str, int] = field(default_factory=lambda: dict.fromkeys(REJECTIONS, 0))
    changes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CHANGES, 0))
    transfers: int = 0
    joins: int = 0  # misses that shared a transfer already under way
    failovers: int = 0
    lookups: int = 0
    cache_written: int = 0  # bytes
    prefetched: int = 0  # bytes of segments fetched ahead of viewers
    prefetch_wasted: int = 0  # those of them that the viewer did not ask for
    peak_viewers: int = 0
    origin_sent: int = 0  # bytes
    accounts: dict[str, int] = field(default_factory=lambda: {PLACEMENT: 0})  # the same, by who caused them
    placed: dict[str, int] = field(default_factory=dict)  # the bytes that no viewer asked for, by the site's tracker
    origin_periods: dict[str, int] = field(default_factory=dict)  # the same, by five-minute period
    decisions: int = 0
    decision_seconds: float = 0.0  # of this machine's time
    slowest_decision: float = 0.0
    error: str = ""  # the first thing that broke inside this node

    def book(self, account: str, size: int) -> None:
        self.origin_sent += size
        # Re-inserting keeps the accounts in order of last use.
        self.accounts[account] = self.accounts.pop(account, 0) + size
        if len(self.accounts) > _MOST_ACCOUNTS:
            del self.accounts[next(name for name in self.accounts if name != PLACEMENT)]
