"""The load generator's Prometheus metrics: what viewers saw, warm-up included, in the scenario's units."""

from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics, generate_latest

from vodring.live.clock import LAG_BOUNDS
from vodring.live.metrics import METRICS_TYPE
from vodring.model.topology import SOURCES
from vodring_loadgen.generator import Generator
from vodring_loadgen.players.player import Player

# Seconds, from 1 ms to 2 hours. A percentile drawn from them is only as exact as they are close.
_WAIT_BOUNDS = [float(f"{step}e{power}") for power in range(-3, 4) for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)]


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

    def started(self, view: Player) -> None:
        self._starts.labels(view.source).inc()
        self._waited.labels(view.source).inc(view.wait or 0.0)
        self._waits.observe(view.wait or 0.0)

    def ended(self, view: Player) -> None:
        self._views.labels(view.outcome).inc()
        self._corrupt.inc(view.corrupt)
        self._stalled_views.inc(view.stalled > 0)
        self._stalled.inc(view.stalled)
        self._watched.inc(view.watched)
        for source, size in view.by_source.items():
            self._bytes.labels(source).inc(size)

    async def handle(self, request: web.BaseRequest) -> web.Response:
        if request.path != "/metrics":
            return web.Response(status=404, text="the load generator serves only /metrics\n")
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": METRICS_TYPE})
