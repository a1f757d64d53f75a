"""Picture quality, start-up time and rebuffering, for each kind of viewer."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.boards.board import board, choice
from grafana.boards.panels import chart, figure
from grafana.boards.quality import Quality
from grafana.boards.queries import NO_LOAD, SMOOTH, per_minute

_LATELY = "for the chosen kinds of viewer over the last real minute"


def build() -> Dashboard:
    quality = Quality("kind", "{{kind}}")
    headline = [
        figure(
            "Bit rate",
            f"The mean bit rate watched, {_LATELY}.",
            "bps",
            quality.ratio("played_bits_total", "watched_seconds_total", SMOOTH, each=False),
            width=6,
        ),
        figure(
            "Start-up time, median",
            f"Half of the viewers wait less than this for playback to start, {_LATELY}.",
            "s",
            quality.wait(0.5, SMOOTH, each=False),
            width=6,
        ),
        figure(
            "Slowest starts",
            f"One viewer in twenty waits longer than this for playback to start, {_LATELY}.",
            "s",
            quality.wait(0.95, SMOOTH, each=False),
            width=6,
        ),
        figure(
            "Rebuffering",
            f"Time spent rebuffering as a share of the time watched, {_LATELY}. Red from 2%.",
            "percentunit",
            quality.ratio("stalled_seconds_total", "watched_seconds_total", SMOOTH, each=False),
            red_from=0.02,
            width=6,
        ),
    ]
    audience = [
        chart(
            "Views started",
            "Views a minute for each kind of viewer. A scenario without [[viewers]] has one kind, named all.",
            "short",
            {"{{kind}}": per_minute('vodring_viewer_kind_wait_seconds_count{kind=~"$kind"}', "kind")},
            stacked=True,
            width=8,
        ).no_value(NO_LOAD),
        quality.unfinished().span(8),
        chart(
            "Viewers who changed proxy",
            "Times a minute that a viewer of any kind lost its proxy and went on at another. It is zero unless "
            "workload.failover is set.",
            "short",
            {"failovers": per_minute("vodring_viewer_failovers_total")},
            width=8,
        ).axis_soft_max(1),
    ]
    return board(
        "Viewers",
        "Picture quality, start-up time and rebuffering, for each kind of viewer.",
        {
            "Now, warm-up included": [panel.no_value(NO_LOAD) for panel in headline],
            "Quality": quality.picture(),
            "Start-up time": quality.start_up(),
            "Rebuffering": quality.rebuffering(),
            "Audience": audience,
        },
        [choice("kind", "Kind of viewer", "vodring_viewer_kind_views_total")],
    )
