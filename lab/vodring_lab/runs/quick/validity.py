"""What a quick run cannot show, and what makes its figures doubtful."""

import math
from collections.abc import Iterator, Mapping

from vodring.model.catalog import Video
from vodring.model.link import Link
from vodring.nodes.host import Host
from vodring.nodes.setup import Setup
from vodring.policies import Policy
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.tinylfu import Tinylfu
from vodring.scenario.units import write_size
from vodring_loadgen.audience import Audience
from vodring_loadgen.quick.strides import plain_requests

_BUSY = 0.5  # of a link's rate; above it, long strides and short requests queue differently
_BLIND_TO_REPEATS = ("lru", "fifo", "random")  # they do the same after one request as after two in a row
_CHOOSE_BY_SIZE = ("gds", "gdsf", "size-max", "size-min")
_FEWEST_ADAPTIVE = 600  # measured views
_MOST_SWITCHES = 0.15  # of the segments
_MOST_UNREAD = 0.01  # of the bytes that viewers read
_EXACT = "leave out --quick, or set workload.quick = false"


def obstacles(setup: Setup, logged: bool) -> Iterator[str]:
    """Reasons to play every request after all."""
    scenario = setup.scenario
    network, caching = scenario.network, scenario.caching
    if scenario.faults or scenario.changes:
        yield f"[[{'faults' if scenario.faults else 'changes'}]] would mostly fall between two strides of a view"
    for key in ("origin_streams", "origin_bandwidth", "tracker_streams", "tracker_bandwidth"):
        if getattr(network, key):
            yield f"network.{key} counts the requests that are under way, and strides are fewer and longer"
    for key in ("batch_window", "intervals", "prefetch_segments"):
        if getattr(caching, key):
            yield f"caching.{key} depends on where each viewer is at each moment"
    for group in setup.groups:
        if group.slice and group.caching.policy in _CHOOSE_BY_SIZE:
            yield f"{group.caching.policy} chooses slices by their size, and would see runs of slices of unequal sizes"
    slow_access = scenario.viewers or any(group.links.access.rate for group in setup.groups)
    if math.isinf(scenario.workload.buffer) and slow_access and not (logged or setup.catalog.has_renditions):
        yield 'with workload.buffer = "all", the access link sets the pace of a view; set a buffer, like "30s"'


def policy_doubts(setup: Setup, favourite: Video, logged: bool) -> Iterator[str]:
    scenario = setup.scenario
    _, later = plain_requests(favourite, scenario.workload.buffer, scenario.catalog.block)
    request = min(later, favourite.size)
    anywhere = logged or bool(scenario.workload.seeks)  # requests start at any byte
    for (name, size), group in {(group.caching.policy, group.slice): group for group in setup.groups}.items():
        label = name.rpartition(":")[2]
        counts = name not in _BLIND_TO_REPEATS or group.caching.admit_after > 1
        if counts and isinstance(size, int) and (anywhere or favourite.segments or request % favourite.size % size):
            aligned = "segment" if favourite.segments else write_size(scenario.catalog.block)
            advice = "To mend this," if anywhere and not favourite.segments else f'Set caching.slice = "{aligned}", or'
            yield (
                f"{label} counts a slice again for each of a viewer's requests that touches it, and "
                f"a quick run counts it once, which can move the ratios by several hundredths. {advice} {_EXACT}."
            )
        elif size and not favourite.segments and issubclass(group.policy, Tinylfu):
            yield (
                f"{label} weighs a video's first slice against whole runs of slices in a quick run, "
                f"so the share of views that start from a cache can be 0.03 off. For that figure, {_EXACT}."
            )
        if ":" in name and size:
            yield (
                f"{label} saw runs of slices of unequal sizes in this quick run. If it chooses by "
                f"size or by place in the video, the ratios can be far off; then {_EXACT}."
            )
        elif ":" in name and group.policy.on_request not in (Policy.on_request, EvictionPolicy.on_request):
            yield (
                f"{label} hears of requests, and in this quick run they were minutes long. If it "
                f"counts them or goes by their size, set caching.slice, or {_EXACT}."
            )


def eviction_doubts(stride: float, longest: float) -> Iterator[str]:
    """`longest` is the stride, in seconds, that the life of a video in the caches allows."""
    if stride > 2 * longest:
        yield (
            "The caches replace whole videos faster than strides can follow, so the offload can be a few hundredths "
            f"too high. Raise network.proxy_cache, set caching.slice, or {_EXACT}."
        )


def slice_doubts(unread_share: float, segments: bool) -> Iterator[str]:
    if unread_share > _MOST_UNREAD:
        advice = 'Set caching.slice = "segment"' if segments else "Lower caching.slice"
        yield (
            f"A miss fetches whole slices, which are {unread_share:.1%} more bytes than these viewers read. A quick "
            f"run leaves those bytes out, so the offload can be up to {min(unread_share, 1):.2f} too high. {advice}, "
            f"or {_EXACT}."
        )


def sample_doubts(audience: Audience, switch_share: float) -> Iterator[str]:
    """`switch_share` is of the segments that the exact adaptive viewers fetched."""
    if switch_share > _MOST_SWITCHES:
        yield (
            f"Players changed rendition at {switch_share:.0%} of their segments. Strides cannot follow that, so the "
            f"offload can be up to 0.1 too high; {_EXACT}."
        )
    elif switch_share and audience.total - audience.warmup < _FEWEST_ADAPTIVE:
        yield (
            f"With a ladder and fewer than {_FEWEST_ADAPTIVE} views, the ratios depend on which few viewers played "
            f"exactly, and can be 0.03 off. Raise workload.views, or {_EXACT}."
        )


class LinkWatch:
    """Finds the greatest use of any shared link over one period."""

    def __init__(self, hosts: Mapping[str, Host], period: float, now: float) -> None:
        self.busiest: tuple[float, str] = (0.0, "")
        self._links: list[Link] = [
            link for host in hosts.values() for link in host.links.own if link.settings.rate and link.kind != "access"
        ]
        self._period = period
        self._since, self._sent = now, [link.sent for link in self._links]

    def look(self, now: float, last: bool = False) -> None:
        """A run that is shorter than a period is judged at its `last` arrival."""
        if now < self._since + self._period and not (last and not self.busiest[1] and now > self._since):
            return
        for link, before in zip(self._links, self._sent, strict=True):
            use = (link.sent - before) / (link.settings.rate or math.inf) / (now - self._since)
            self.busiest = max(self.busiest, (use, link.name))
        self._since, self._sent = now, [link.sent for link in self._links]

    def doubts(self) -> Iterator[str]:
        use, name = self.busiest
        if use > _BUSY:
            yield (
                f"The link {name} was up to {min(use, 1):.0%} busy. Above {_BUSY:.0%}, a quick run's waits, stalls and "
                f"bit rates cannot be trusted, nor the ratios of adaptive viewers; raise the link's rate, or {_EXACT}."
            )
