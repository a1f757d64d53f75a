"""What viewers get, and what it costs the origin."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.boards.board import board, faults
from grafana.boards.panels import COLOURS, chart, figure, label, paint
from grafana.boards.queries import NO_LOAD, SMOOTH, SPEEDUP, bits_per_second, per_minute, quantile, rate, ratio, shares

_STARTS, _SERVED = "vodring_starts_total", "vodring_served_bytes_total"
_ORIGIN, _WAIT = "vodring_origin_sent_bytes_total", "vodring_viewer_wait_seconds"
_STALLED, _WATCHED = "vodring_viewer_stalled_seconds_total", "vodring_viewer_watched_seconds_total"
_SOURCES = (
    "From near to far: local is the viewer's own proxy (an edge cache), neighbor is the next proxy in its ring, group "
    "is another proxy of its site, tracker is the site's shield, neighbor_group is a cache of the next site, and "
    "origin is the server that has every video."
)


def build() -> Dashboard:
    headline = [
        label(
            "Policy",
            "The policy decides what the caches keep. The name in brackets says where a proxy looks after a miss.",
            "{{policy}} ({{sharing}})",
            'max by (policy, sharing) (vodring_info{role!="origin"})',
        ),
        figure(
            "Speed-up",
            "Seconds of the scenario that pass in each real second. The time axes are real time; every rate and wait "
            "is in the scenario's time, unless its panel says otherwise.",
            "suffix:×",
            "max(vodring_speedup)",
        ),
        figure(
            "Workload played",
            "How far the load generator has come. Start it with `docker compose run --rm loadgen`.",
            "percentunit",
            "avg(vodring_viewer_progress_ratio)",
        ).no_value(NO_LOAD),
        figure(
            "Viewers fetching",
            "Viewers who have arrived and are still downloading.",
            "short",
            "sum(vodring_viewer_active)",
        ).no_value(NO_LOAD),
        figure(
            "Failed views",
            "Views that stopped because no source could deliver the rest, since the load generator started.",
            "short",
            'sum(vodring_viewer_views_total{outcome="failed"})',
            red_from=1,
        ).no_value(NO_LOAD),
        figure(
            "Corrupt views",
            "Views that got a wrong byte. Players check every byte, and this should always be 0.",
            "short",
            "sum(vodring_viewer_corrupt_total)",
            red_from=1,
        ).no_value(NO_LOAD),
        figure(
            "Hit ratio",
            "The share of views that started from their own proxy's cache, over the last real minute.",
            "percentunit",
            ratio(f'{_STARTS}{{source="local"}}', _STARTS, window=SMOOTH),
        ),
        figure(
            "Video hit ratio",
            "The share of views that started from any cache, over the last real minute. Caching only the first "
            "second of every video would give 100%, so read it beside the origin offload.",
            "percentunit",
            ratio(f'{_STARTS}{{source!="origin"}}', _STARTS, window=SMOOTH),
        ),
        figure(
            "Byte hit ratio",
            "The share of the viewers' bytes that came from a cache, over the last real minute.",
            "percentunit",
            ratio(f'{_SERVED}{{source!="origin"}}', _SERVED, window=SMOOTH),
        ),
        figure(
            "Origin offload",
            "The share of the viewers' bytes that the origin did not have to send, over the last real minute. "
            "Filling the caches counts against it, so it can start below zero.",
            "percentunit",
            f"1 - {ratio(_ORIGIN, _SERVED, window=SMOOTH)}",
        ),
        figure(
            "Start-up time",
            "The mean time from pressing play until playback starts, over the last real minute.",
            "s",
            ratio(f"{_WAIT}_sum", f"{_WAIT}_count", window=SMOOTH),
        ).no_value(NO_LOAD),
        figure(
            "Rebuffering",
            "Time spent rebuffering as a share of the time watched, for views that ended in the last "
            "real minute. Red from 2%.",
            "percentunit",
            ratio(_STALLED, _WATCHED, window=SMOOTH),
            red_from=0.02,
        ).no_value(NO_LOAD),
    ]
    sources = [
        chart(
            "Where views start",
            f"The source of each view's first byte. The nearer it is, the sooner playback starts. {_SOURCES}",
            "percentunit",
            {"{{source}}": shares(_STARTS, "source")},
            stacked=True,
        ).max(1),
        chart(
            "Where bytes come from",
            f"Video sent to viewers, by the place that held it. {_SOURCES}",
            "bps",
            {"{{source}}": bits_per_second(_SERVED, "source")},
            stacked=True,
        ),
        chart(
            "Origin offload over time",
            "The share of the viewers' bytes that the origin did not have to send. Higher is cheaper.",
            "percentunit",
            {"offload": f"1 - {ratio(_ORIGIN, _SERVED)}"},
        ).axis_soft_max(1),
        paint(
            chart(
                "What the origin sends",
                "Traffic out of the origin, beside all that viewers receive. Placement is what caches fetch in "
                "advance, with no viewer waiting for it.",
                "bps",
                {
                    "origin, for {{cause}}": bits_per_second(_ORIGIN, "cause"),
                    "viewers receive": bits_per_second(_SERVED),
                },
                width=8,
            ),
            "origin, for viewers",
            COLOURS["origin"],
        ),
        figure(
            "Origin peak rate",
            "The 95th percentile of the origin's five-minute mean traffic, over the time shown. Transit is usually "
            "billed this way. The five minutes are real ones, and the figure is too low until they have passed.",
            "bps",
            f"quantile_over_time(0.95, ({rate(_ORIGIN, window='5m')})[$__range:10s]) * 8 / {SPEEDUP}",
            instant=True,
        ).height(8),
    ]
    viewers = [
        chart(
            "Start-up time percentiles",
            "The time from pressing play until playback starts. Half of the viewers wait less than the median, and one "
            "in twenty longer than the 95th percentile. These are estimates; result.json has finer figures.",
            "s",
            {
                "median": quantile(0.5, _WAIT),
                "95th percentile": quantile(0.95, _WAIT),
                "99th percentile": quantile(0.99, _WAIT),
            },
        ),
        chart(
            "Start-up time by source",
            f"The mean start-up time, by the source of the first byte. {_SOURCES}",
            "s",
            {"{{source}}": ratio("vodring_viewer_waited_seconds_total", "vodring_viewer_starts_total", "source")},
        ),
        chart(
            "Rebuffering over time",
            "Rebuffering is playback that stands still because the next bytes are late. A view counts when it ends.",
            "percentunit",
            {
                "of the time watched": ratio(_STALLED, _WATCHED),
                "of views": ratio("vodring_viewer_stalled_views_total", "vodring_viewer_views_total"),
            },
            width=8,
        ).axis_soft_max(0.05),
        chart(
            "How views end",
            "Views a minute. A viewer who chose to leave has completed; a rejected one was turned away; a failed one "
            "was cut off.",
            "short",
            {"{{outcome}}": per_minute("vodring_viewer_views_total", "outcome")},
            stacked=True,
            width=8,
        ),
        chart(
            "Rejections",
            "Requests a minute that a node refused, by what ran out: its streams, its bandwidth, its buffer, or one "
            "of those further upstream. Zero unless the scenario sets such limits.",
            "short",
            {"{{reason}}": per_minute("vodring_rejections_total", "reason")},
            stacked=True,
            width=8,
        ).axis_soft_max(1),
    ]
    return board(
        "Overview",
        "Where views start and bytes come from, how long viewers wait, and the origin offload.",
        {"Now, warm-up included": headline, "Sources": sources, "Viewers": viewers, "Trouble": [faults()]},
    )
