"""The load generator's Prometheus metrics: what viewers saw, warm-up included, in the scenario's units."""

from collections.abc import Iterable, Iterator

from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from vodring.live.clock import LAG_BOUNDS
from vodring.live.metrics import METRICS_TYPE
from vodring.model.topology import SOURCES, Topology
from vodring_loadgen.generator import Generator
from vodring_loadgen.players.player import Player

# Seconds, from 1 ms to 2 hours. A percentile drawn from them is only as exact as they are close.
_WAIT_BOUNDS = [float(f"{step}e{power}") for power in range(-3, 4) for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)]
_ALL = "all"  # the kind of every viewer, in a scenario without [[viewers]]
_MARKED = 20.0  # real seconds for which a reversal of popularity is marked


class _Breakdown:
    """The quality that viewers get, for each site or for each kind of viewer."""

    def __init__(self, label: str, values: Iterable[str], registry: CollectorRegistry) -> None:
        def counter(name: str, about: str) -> Counter:
            return Counter(f"vodring_viewer_{label}_{name}_total", about, [label], registry=registry)

        self._waits = Histogram(
            f"vodring_viewer_{label}_wait_seconds", "Start-up time.", [label], buckets=_WAIT_BOUNDS, registry=registry
        )
        self._counters = [
            counter("views", "Views ended."),
            counter("unfinished_views", "Views that failed or were rejected."),
            counter("stalled_views", "Views that rebuffered."),
            counter("stalled_seconds", "Time spent rebuffering."),
            counter("watched_seconds", "Time watched."),
            counter("played_bits", "The bit rate played, summed over the seconds watched."),
            counter("switches", "Changes of rendition."),
        ]
        for value in values:
            for metric in (self._waits, *self._counters):
                metric.labels(value)

    def started(self, value: str, view: Player) -> None:
        self._waits.labels(value).observe(view.wait or 0.0)

    def ended(self, value: str, view: Player) -> None:
        bits = view.played_bits or view.watched * view.visit.video.byte_rate * 8  # a plain video has one bit rate
        amounts = (1, view.outcome != "completed", view.stalled > 0, view.stalled, view.watched, bits, view.switches)
        for counter, amount in zip(self._counters, amounts, strict=True):
            counter.labels(value).inc(amount)


class _Events(Collector):
    """What the workload is doing now, which the dashboards mark on every chart."""

    def __init__(self, generator: Generator) -> None:
        self._generator = generator

    def collect(self) -> Iterator[Metric]:
        generator = self._generator
        scenario, playing = generator.context.scenario, generator.started > generator.ended
        workload, marked = scenario.workload, _MARKED * scenario.live.speedup
        now = -1.0 if generator.warming else generator.context.clock.now() - generator.zero
        every = workload.reverse_every
        events = {
            "warm-up": bool(workload.warmup) and generator.measuring_from is None,
            # Three quarters of a crowd come within two half-lives.
            "release": any(0 <= now - release.at < 2 * release.half_life for release in workload.releases),
            "reversal": any(0 <= now - at < marked for at in workload.reverse_at)
            or bool(every and now >= every and now % every < min(marked, every / 2)),
        }
        metric = GaugeMetricFamily("vodring_viewer_event", "1 during an event of the workload.", labels=["event"])
        for event, now_on in events.items():
            metric.add_metric([event], playing and now_on)
        yield metric


class ViewerMetrics:
    def __init__(self, generator: Generator) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()

        def counter(name: str, about: str, label: str = "", values: tuple[str, ...] = ()) -> Counter:
            metric = Counter(f"vodring_viewer_{name}", about, [label] if label else [], registry=registry)
            for value in values:
                metric.labels(value)
            return metric

        self._views = counter("views_total", "Views ended.", "outcome", ("completed", "rejected", "failed"))
        self._starts = counter("starts_total", "Views started, by the source of their first byte.", "source", SOURCES)
        self._bytes = counter("bytes_total", "Bytes that ended views received, by source.", "source", SOURCES)
        self._waited = counter("waited_seconds_total", "Time waited for a start, by its source.", "source", SOURCES)
        self._corrupt = counter("corrupt_total", "Views that got a wrong byte.")
        self._failovers = counter("failovers_total", "Times that a viewer went on at another proxy.")
        self._stalled_views = counter("stalled_views_total", "Views that stalled after their start.")
        self._stalled = counter("stalled_seconds_total", "Time stalled after the start.")
        self._watched = counter("watched_seconds_total", "Time watched.")
        self._waits = Histogram(
            "vodring_viewer_wait_seconds",
            "From arrival to the first playable block.",
            buckets=_WAIT_BOUNDS,
            registry=registry,
        )
        self.lateness = Histogram(
            "vodring_viewer_lateness_seconds",
            "How late viewers are started, in real time.",
            buckets=LAG_BOUNDS,
            registry=registry,
        )
        active = Gauge("vodring_viewer_active", "Viewers who have yet to fetch their last byte.", registry=registry)
        active.set_function(lambda: generator.started - generator.ended)
        done = Gauge("vodring_viewer_progress_ratio", "The share of the workload that has ended.", registry=registry)
        done.set_function(lambda: generator.ended / max(1, generator.total))
        scenario = generator.context.scenario
        self._site_of = Topology.of(scenario).sites_by_proxy(scenario)
        self._sites = _Breakdown("site", (group.name for group in scenario.groups), registry)
        self._kinds = _Breakdown("kind", [kind.name for kind in scenario.viewers] or [_ALL], registry)
        registry.register(_Events(generator))
        self.scraped = False  # Prometheus counts only what a counter adds after its first scrape

    def _breakdowns(self, view: Player) -> Iterator[tuple[_Breakdown, str]]:
        yield self._kinds, view.kind or _ALL
        if site := self._site_of.get(view.visit.proxy):  # somebody else's cache belongs to none
            yield self._sites, site

    def started(self, view: Player) -> None:
        self._starts.labels(view.source).inc()
        self._waited.labels(view.source).inc(view.wait or 0.0)
        self._waits.observe(view.wait or 0.0)
        for breakdown, value in self._breakdowns(view):
            breakdown.started(value, view)

    def ended(self, view: Player) -> None:
        self._views.labels(view.outcome).inc()
        self._corrupt.inc(view.corrupt)
        self._stalled_views.inc(view.stalled > 0)
        self._stalled.inc(view.stalled)
        self._watched.inc(view.watched)
        for source, size in view.by_source.items():
            self._bytes.labels(source).inc(size)
        self._failovers.inc(view.failovers)
        for breakdown, value in self._breakdowns(view):
            breakdown.ended(value, view)

    async def handle(self, request: web.BaseRequest) -> web.Response:
        if request.path != "/metrics":
            return web.Response(status=404, text="the load generator serves only /metrics\n")
        self.scraped = True
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": METRICS_TYPE})
