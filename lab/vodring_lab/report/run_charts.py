"""A run's charts: its views over time, and how long they took to start."""

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from vodring.scenario.units import about_duration
from vodring_lab.report.charts import Chart, Key, drawing, percent
from vodring_lab.report.timeline import Timeline
from vodring_lab.results.files import Result
from vodring_lab.results.sources import SOURCE_COLOURS, SOURCE_LABELS
from vodring_lab.results.wording import about_bitrate

SOURCES = {source: Key(label, SOURCE_COLOURS[source]) for source, label in SOURCE_LABELS.items()}
_NEVER = Key("never started", "#7d1712")
_SHORTEST_WAIT = 1e-3  # seconds; the first bar takes all below


def draw_all(result: Result) -> list[Chart]:
    charts = _over_time(Timeline(result)) if result.get("timeline", {}).get("periods") else []
    waited = any(total / count > _SHORTEST_WAIT for _, count, total in result.get("wait_histogram", ()))
    return [*charts, _waits(result)] if waited else charts


def _over_time(timeline: Timeline) -> list[Chart]:
    starts, sent = (
        {key: timeline.total(f"{table}.{source}") for source, key in SOURCES.items()}
        for table in ("starts_by_source", "bytes_by_source")
    )
    views = timeline.total("views")
    starts[_NEVER] = views - sum(starts.values())
    charts = [timeline.shares("Where views started", starts), timeline.shares("Where their bytes came from", sent)]
    if timeline.has_failures:
        charts.append(timeline.failures())
    if (stalled := timeline.total("stalled_views")).any():
        charts.append(timeline.line("Views that rebuffered", stalled, views - timeline.total("untimed.views"), percent))
    if (bits := timeline.total("ladder.bits")).any():
        charts.append(timeline.line("Bit rate played", bits, timeline.total("ladder.watched_seconds"), about_bitrate))
    return charts


def _waits(result: Result) -> Chart:
    _, counts, sums = np.array(result["wait_histogram"], dtype=float).T
    waits = np.maximum(sums / counts, _SHORTEST_WAIT)
    chart = Chart("Start-up time")
    marks = {name: result["wait_seconds"][name] for name in ("p50", "p95", "p99")}
    chart.legend = [
        Key(f"{name} {about_duration(wait)}", colour, "┃")
        for (name, wait), colour in zip(marks.items(), ("#1c2630", "#d55e00", "#b3261e"), strict=True)
    ]
    chart.note = "From a viewer's arrival until playing starts, for the views that did start."
    chart.note += " The first bar has all below a millisecond." * bool(waits.min() == _SHORTEST_WAIT)
    edges = np.geomspace(waits.min() / 1.25, waits.max() * 1.25, 51)
    with drawing(chart, height=2.5) as axes:
        axes.stairs(np.histogram(waits, edges, weights=counts / counts.sum())[0], edges, fill=True, color="#6aa9d6")
        for wait, key in zip(marks.values(), chart.legend, strict=True):
            axes.axvline(max(wait, _SHORTEST_WAIT), color=key.colour, lw=1)
        axes.set(xscale="log", xlim=(edges[0], edges[-1]), xlabel="start-up time", ylabel="share of the views")
        spread = edges[-1] / edges[0]
        axes.xaxis.set_major_locator(
            MaxNLocator(5) if spread < 6 else LogLocator(subs=(1, 2, 5) if spread < 500 else (1,))
        )
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda wait, _: about_duration(wait)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
    return chart
