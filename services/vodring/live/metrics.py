"""A node's Prometheus metrics. They are read from its totals at each scrape, so every series is there from the start.

Bytes are real-world bytes. Labels come from the scenario alone, never from a request.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from vodring.live.clock import LAG_BOUNDS, LagMeter
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.host import Host
from vodring.nodes.proxy import Proxy
from vodring.nodes.transport import PLACEMENT

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_TOP = 10  # videos with a series of their own

Samples = float | Mapping[Any, float]  # by one label's value, or by a tuple of several


class NodeCollector(Collector):
    def __init__(self, host: Host, lag: LagMeter, connections: Callable[[], int]) -> None:
        self._host = host
        self._lag = lag
        self._connections = connections
        group = host.setup.topology.tracker_of.get(host.name, "").removeprefix("tracker-")
        self._labels = {"node": host.name, "role": host.role, "group": group}
        self._top_ids = [video.id for video in itertools.islice(host.catalog, _TOP)]

    def collect(self) -> Iterator[Metric]:
        yield from self._health()
        yield from self._serving()
        yield from self._links()
        if self._host.role != "origin":
            yield from self._cache()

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
        yield metric("up", "1 unless a scheduled fault has crashed or hung the node.", host.up)
        yield metric("speedup", "Scenario seconds per real second.", scenario.live.speedup)
        faults = dict.fromkeys(("crash", "hang", "cut", "slow"), 0)
        own = {link.name for link in host.links.own}
        for fault in host.faults:
            on_link = fault.target not in host.setup.topology.nodes and own.intersection(
                host.setup.topology.links_named(fault.target)
            )
            faults[fault.kind] += fault.target == host.name or bool(on_link)
        yield metric("faults", "Scheduled faults in force on the node or its links.", faults, "kind")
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
        yield metric(
            "link_up", "0 while a link is cut.", {key: int(not link.cut) for key, link in links.items()}, *labels
        )

    def _cache(self) -> Iterator[Metric]:
        host, metric = self._host, self._metric
        node = host.node if isinstance(host.node, CacheNode) else None
        runs = node.store.entries if node else {}
        yield metric("cache_capacity_bytes", "The cache's size.", host.setup.capacity(host.name))
        yield metric("cache_reserved_bytes", "Bytes that the policy has allocated.", node.store.reserved if node else 0)
        yield metric("cache_filled_bytes", "Allocated bytes that have arrived.", node.store.filled if node else 0)
        intervals = node.streams.interval_filled if isinstance(node, Proxy) else 0
        yield metric("cache_interval_bytes", "Bytes kept between viewers who follow each other.", intervals)
        yield metric("cache_videos", "Videos with an allocation.", len(runs))
        yield metric("cache_changes_total", "Allocations, trims and evictions.", host.counters.changes, "change")
        videos = {video_id: host.catalog.get(video_id) for video_id in self._top_ids}
        held = {video_id: runs[video].size if video in runs else 0 for video_id, video in videos.items()}
        yield metric("cache_video_bytes", "Bytes held of each of the catalogue's first ten videos.", held, "video")
        longest = heapq.nlargest(_TOP, (run.size for run in runs.values())) + [0] * _TOP
        ranks = {str(rank): longest[rank - 1] for rank in range(1, _TOP + 1)}
        yield metric("cache_longest_run_bytes", "Bytes in the ten longest runs, of whichever videos.", ranks, "rank")
        yield metric(
            "directory_entries", "Runs of other nodes that this one knows of.", len(node.directory) if node else 0
        )
        yield metric(
            "policy_seconds_total", "Real time spent on the policy's decisions.", host.counters.decision_seconds
        )


def node_registry(host: Host, lag: LagMeter, connections: Callable[[], int]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(NodeCollector(host, lag, connections))
    ProcessCollector(namespace="vodring", registry=registry)
    return registry
