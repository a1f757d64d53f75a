"""A node's Prometheus metrics. They are read from its totals at each scrape, so every series is there from the start.

Bytes are real-world bytes. No label comes from a viewer's request, and no metric grows with the catalogue or
the number of slices.
"""

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from vodring.live.clock import LAG_BOUNDS, LagMeter
from vodring.live.layout import positions
from vodring.live.steering.events import write_value
from vodring.model.catalog import Catalog
from vodring.model.topology import VIEWER
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.host import Host
from vodring.nodes.proxy import Proxy
from vodring.nodes.transport import PLACEMENT
from vodring.scenario.workload import Workload

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_TOP = 10  # videos with a series of their own

Samples = float | Mapping[Any, float]  # by one label's value, or by a tuple of several


class NodeCollector(Collector):
    def __init__(self, host: Host, lag: LagMeter, connections: Callable[[], int]) -> None:
        self._host = host
        self._lag = lag
        self._connections = connections
        group = host.setup.topology.tracker_of.get(host.name, "").removeprefix("tracker-")
        site = host.setup.group_of(host.name).name if group else ""
        self._labels = {"node": host.name, "role": host.role, "group": group, "site": site}
        self._top_ids = _followed_titles(host.catalog, host.setup.scenario.workload)
        # Its peers' places too, so that a node that is dead stays on the map.
        places = positions(host.setup.topology)
        near = {end for link in host.links.own for end in link.name.split("/")} - {VIEWER}
        self._places = {(node, axis): at for node in sorted(near) for axis, at in zip("xy", places[node], strict=True)}

    def collect(self) -> Iterator[Metric]:
        yield from self._health()
        yield from self._serving()
        yield from self._links()
        if self._host.role != "origin":
            yield from self._cache()
            yield from self._top_titles()

    def _metric(self, name: str, about: str, samples: Samples, *labels: str) -> Metric:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        metric = kind(f"vodring_{name}", about, labels=[*self._labels, *labels])
        for key, value in samples.items() if isinstance(samples, Mapping) else [((), samples)]:
            metric.add_metric([*self._labels.values(), *((key,) if isinstance(key, str) else key)], value)
        return metric

    def _health(self) -> Iterator[Metric]:
        host, lag, metric = self._host, self._lag, self._metric
        scenario, group = host.setup.scenario, host.setup.group_of(host.name)
        policy = (group.caching.policy.rpartition(":")[2], group.sharing_name)
        yield metric("info", "The policy and sharing strategy in use.", {policy: 1}, "policy", "sharing")
        yield metric("up", "1 unless a fault has crashed or hung the node.", host.up)
        yield metric("speedup", "Scenario seconds per real second.", scenario.live.speedup)
        faults = dict.fromkeys(("crash", "hang", "cut", "slow"), 0)
        own = {link.name for link in host.links.own}
        for fault in host.faults:
            on_link = fault.target not in host.setup.topology.nodes and own.intersection(
                host.setup.topology.links_named(fault.target)
            )
            faults[fault.kind] += fault.target == host.name or bool(on_link)
        yield metric("faults", "Faults in force on the node or its links.", faults, "kind")
        changed = {(key, write_value(value)): 1 for key, value in host.changed.items()}
        yield metric("changed", "A setting that was changed while the network ran.", changed, "key", "value")
        yield metric("map_position", "Where a node is drawn, in pixels.", self._places, "place", "axis")
        yield metric(
            "suspected_peers", "Peers avoided until they answer.", len(host.node.peers.suspects) if host.node else 0
        )
        yield metric("connections", "Open connections on the public port.", self._connections())
        histogram = HistogramMetricFamily(
            "vodring_loop_lag_seconds", "How late timers fire, in real time.", labels=list(self._labels)
        )
        buckets = zip([*map(str, LAG_BOUNDS), "+Inf"], itertools.accumulate(lag.counts), strict=True)
        histogram.add_metric(list(self._labels.values()), list(buckets), lag.seconds)
        yield histogram

    def _serving(self) -> Iterator[Metric]:
        node, counters, metric = self._host.node, self._host.counters, self._metric
        yield metric("requests_total", "Viewers' requests for video bytes.", counters.requests)
        yield metric("starts_total", "Views, by the source of their first byte.", counters.starts, "source")
        yield metric("served_bytes_total", "Bytes sent to viewers, by source.", counters.served, "source")
        yield metric("rejections_total", "Requests refused with 503, by what ran out.", counters.rejections, "reason")
        yield metric("streams", "Streams given out.", node.slots.streams if node else 0)
        if self._host.role == "origin":
            placed = counters.accounts[PLACEMENT]
            sent = {"viewers": counters.origin_sent - placed, PLACEMENT: placed}
            yield metric("origin_sent_bytes_total", "Video bytes that the origin sent, by cause.", sent, "cause")
            return
        yield metric("views_total", "Views that the node's policy or directory heard of.", counters.views)
        yield metric("transfers_total", "Upstream transfers begun.", counters.transfers)
        yield metric("transfer_joins_total", "Misses that shared a transfer under way.", counters.joins)
        yield metric("failovers_total", "Times that a source failed and the next was tried.", counters.failovers)
        if self._host.role == "tracker":
            yield metric("lookups_total", "Directory look-ups answered.", counters.lookups)
        else:
            yield metric(
                "outcomes_total", "Views, by the two-phase paper's five outcomes.", counters.outcomes, "outcome"
            )
            yield metric("playing_views", "Views playing.", node.sessions.viewers if isinstance(node, Proxy) else 0)
            yield metric("prefetched_bytes_total", "Bytes of segments fetched ahead of viewers.", counters.prefetched)
            wasted = counters.prefetch_wasted
            yield metric("prefetch_wasted_bytes_total", "Prefetched bytes that no viewer asked for.", wasted)

    def _links(self) -> Iterator[Metric]:
        name, metric, labels = self._host.name, self._metric, ("link", "kind", "peer")
        links = {
            (link.name, link.kind, next(end for end in link.name.split("/") if end != name)): link
            for link in self._host.links.own
        }
        yield metric(
            "link_sent_bytes_total", "Video bytes sent over a link.", {k: v.sent for k, v in links.items()}, *labels
        )
        rates = {key: (link.settings.rate or 0) / link.slowdown for key, link in links.items()}
        yield metric("link_rate_bytes_per_second", "A link's rate in scenario time; 0 for no limit.", rates, *labels)
        delays = {key: link.settings.delay * link.slowdown for key, link in links.items()}
        yield metric("link_delay_seconds", "A link's one-way delay in scenario time.", delays, *labels)
        yield metric(
            "link_up", "0 while a link is cut.", {key: int(not link.cut) for key, link in links.items()}, *labels
        )

    def _cache(self) -> Iterator[Metric]:
        host, metric = self._host, self._metric
        node = host.node if isinstance(host.node, CacheNode) else None
        stores = node.caches.stores if node else []
        runs = [run for store in stores for run in store.entries.values()]
        yield metric("cache_capacity_bytes", "The cache's size.", host.setup.capacity(host.name))
        yield metric(
            "cache_reserved_bytes", "Bytes that the policy has allocated.", node.caches.reserved if node else 0
        )
        yield metric("cache_filled_bytes", "Allocated bytes that have arrived.", node.caches.filled if node else 0)
        intervals = node.streams.interval_filled if isinstance(node, Proxy) else 0
        yield metric("cache_interval_bytes", "Bytes kept between viewers who follow each other.", intervals)
        yield metric("cache_videos", "Videos with an allocation.", len({v for store in stores for v in store}))
        yield metric("cache_changes_total", "Allocations, trims and evictions.", host.counters.changes, "change")
        yield metric("cache_written_bytes_total", "Bytes written into the cache.", host.counters.cache_written)
        spans = sum(1 if run.scattered is None else len(run.scattered) for run in runs)
        yield metric("cache_spans", "Separate byte ranges allocated; adjacent slices count as one.", spans)
        longest = heapq.nlargest(_TOP, (run.size for run in runs)) + [0] * _TOP
        ranks = {str(rank): longest[rank - 1] for rank in range(1, _TOP + 1)}
        yield metric("cache_longest_run_bytes", "Bytes in the ten longest runs, of whichever videos.", ranks, "rank")
        yield metric(
            "directory_entries", "Runs of other nodes that this one knows of.", len(node.directory) if node else 0
        )
        yield metric(
            "policy_seconds_total", "Real time spent on the policy's decisions.", host.counters.decision_seconds
        )

    def _top_titles(self) -> Iterator[Metric]:
        """A title's renditions count together."""
        host, metric = self._host, self._metric
        node = host.node if isinstance(host.node, CacheNode) else None
        playing = node.sessions.playing if isinstance(node, Proxy) else {}
        held, shares, viewers = {}, {}, {}
        for title_id in self._top_ids:
            videos = title.videos if (title := host.catalog.title(title_id)) else ()
            held[title_id] = sum(run.size for video in videos for run in node.caches.entries(video)) if node else 0
            shares[title_id] = min(1.0, held[title_id] / max(1, sum(video.size for video in videos)))
            viewers[title_id] = sum(playing.get(video, 0) for video in videos)
        yield metric("cache_video_bytes", "Bytes held of each of the top titles.", held, "video")
        yield metric("cache_video_ratio", "The share held of each of the top titles.", shares, "video")
        if host.role == "proxy":
            yield metric("video_viewers", "Views playing of each of the top titles.", viewers, "video")


def _followed_titles(catalog: Catalog, workload: Workload) -> list[str]:
    """The first ones, and those that the workload can make popular later: a release is the last unless it is named."""
    first = [title.id for title in itertools.islice(catalog.titles(), _TOP)]
    named = [release.video for release in workload.releases if release.video]
    reverses = workload.reverse_at or workload.reverse_every
    unnamed = min(_TOP, max(1, len(workload.releases) - len(named)))
    last = [title.id for title in deque(catalog.titles(), _TOP if reverses else unnamed)]
    return list(dict.fromkeys([*first, *named[:_TOP], *last]))


def node_registry(host: Host, lag: LagMeter, connections: Callable[[], int]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(NodeCollector(host, lag, connections))
    ProcessCollector(namespace="vodring", registry=registry)
    return registry
