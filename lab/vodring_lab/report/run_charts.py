"""A run's charts: its views over time, and how long they waited."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from vodring.scenario.units import about_duration, parse_duration
from vodring_lab.report.charts import Chart, Key, drawing, percent
from vodring_lab.results.result import Result
from vodring_lab.results.sources import SOURCE_LABELS
from vodring_loadgen.workload.sampling import Floats

_COLOURS = ("#00876c", "#6fc3a4", "#8ecbf0", "#2b7bba", "#8d76bd", "#f2b45a")
SOURCES = {source: Key(label, colour) for (source, label), colour in zip(SOURCE_LABELS.items(), _COLOURS, strict=True)}
_NEVER = Key("never started", "#7d1712")
_TROUBLES = {"rejected": Key("rejected", "#e69f00"), "failed": Key("failed", "#b3261e")}
_STALLED = Key("stalled", "#333333", "━")
_VIEWS_A_STEP = 40  # fewer would show mostly noise
_MOST_STEPS = 60
_MOST_FAULTS_NAMED = 8
_SHORTEST_WAIT = 1e-3  # seconds; the first bar takes all below


def draw_all(result: Result) -> list[Chart]:
    charts = []
    if result.get("timeline", {}).get("periods"):
        timeline = _Timeline(result)
        starts, sent = (
            {key: timeline.total(table, source) for source, key in SOURCES.items()}
            for table in ("starts_by_source", "bytes_by_source")
        )
        starts[_NEVER] = timeline.total("views") - sum(starts.values())
        charts += [timeline.shares("Where views started", starts), timeline.shares("Where their bytes came from", sent)]
        if any(timeline.total(name).any() for name in (*_TROUBLES, "stalled_views")):
            charts.append(timeline.trouble())
    if result.get("wait_histogram"):
        charts.append(_waits(result))
    return charts


class _Timeline:
    """The result's periods, joined into steps with enough views to read."""

    def __init__(self, result: Result) -> None:
        period, self._periods = result["timeline"]["step"], result["timeline"]["periods"]
        numbers = np.array([round(one["start"] / period) for one in self._periods])
        count = numbers[-1] - numbers[0] + 1
        joined = math.ceil(count / min(_MOST_STEPS, max(8, result["views"] // _VIEWS_A_STEP)))
        self._steps = (numbers - numbers[0]) // joined
        edges = (numbers[0] + np.minimum(np.arange(self._steps[-1] + 2) * joined, count)) * period
        units = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
        self._unit, self._seconds = next((unit for unit in units if edges[-1] >= 3 * unit[1]), units[-1])
        self._edges = edges / self._seconds
        self._faults = [] if "targets" in result else result.get("scenario", {}).get("faults", [])

    def total(self, name: str, source: str | None = None) -> Floats:
        values = [period[name][source] if source else period[name] for period in self._periods]
        return np.bincount(self._steps, np.array(values, dtype=float)).astype(float)

    def shares(self, title: str, amounts: dict[Key, Floats]) -> Chart:
        chart, whole = Chart(title), np.maximum(sum(amounts.values()), 1)
        with drawing(chart, height=2.5) as axes:
            self._stack(axes, chart, {key: amount / whole for key, amount in amounts.items()})
            axes.set_ylim(0, 1)
            self._frame(axes, chart)
        return chart

    def trouble(self) -> Chart:
        chart, views = Chart("Views in trouble"), np.maximum(self.total("views"), 1)
        with drawing(chart, height=2.5) as axes:
            self._stack(axes, chart, {key: self.total(name) / views for name, key in _TROUBLES.items()})
            if (stalled := self.total("stalled_views")).any():
                axes.stairs(stalled / views, self._edges, color=_STALLED.colour, baseline=None, lw=1.2)
                chart.legend.append(_STALLED)
            axes.set_ylim(0)
            self._frame(axes, chart)
        return chart

    def _stack(self, axes: Axes, chart: Chart, layers: dict[Key, Floats]) -> None:
        below = np.zeros(len(self._edges) - 1)
        for key, layer in layers.items():
            if layer.any():
                axes.stairs(below + layer, self._edges, baseline=below, fill=True, color=key.colour, lw=0)
                chart.legend.append(key)
                below = below + layer

    def _frame(self, axes: Axes, chart: Chart) -> None:
        first, last = self._edges[0], self._edges[-1]
        axes.set(xlim=(first, last), xlabel=f"the viewer's arrival, in {self._unit}")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
        shaded = []
        for fault in self._faults:
            start = max(first, parse_duration(fault["at"]) / self._seconds)
            end = min(last, parse_duration(fault["until"]) / self._seconds if "until" in fault else last)
            if start < end:
                axes.axvspan(start, end, facecolor="#00000022", edgecolor="#1c2630", ls="--", lw=0.8, zorder=3)
                shaded.append(_describe(fault))
        if shaded:
            more = len(shaded) - _MOST_FAULTS_NAMED
            chart.note = f"Shaded: {'; '.join(shaded[:_MOST_FAULTS_NAMED])}{f'; and {more} more' * (more > 0)}."


def _describe(fault: dict[str, Any]) -> str:
    return f"{fault['target']} {fault['kind']}, {fault['at']} to {fault.get('until', 'the end')}"


def _waits(result: Result) -> Chart:
    _, counts, sums = np.array(result["wait_histogram"], dtype=float).T
    waits = np.maximum(sums / counts, _SHORTEST_WAIT)
    chart = Chart("How long viewers waited")
    if waits.max() == _SHORTEST_WAIT:
        chart.note = "No view that started waited more than a millisecond."
        return chart
    marks = {name: result["wait_seconds"][name] for name in ("p50", "p95", "p99")}
    chart.legend = [
        Key(f"{name} {about_duration(wait)}", colour, "┃")
        for (name, wait), colour in zip(marks.items(), ("#1c2630", "#d55e00", "#b3261e"), strict=True)
    ]
    chart.note = "From arrival to the first playable block, of the views that started."
    chart.note += " The first bar has all below a millisecond." * bool(waits.min() == _SHORTEST_WAIT)
    edges = np.geomspace(waits.min() / 1.25, waits.max() * 1.25, 51)
    with drawing(chart, height=2.5) as axes:
        axes.stairs(np.histogram(waits, edges, weights=counts / counts.sum())[0], edges, fill=True, color="#6aa9d6")
        for wait, key in zip(marks.values(), chart.legend, strict=True):
            axes.axvline(max(wait, _SHORTEST_WAIT), color=key.colour, lw=1)
        axes.set(xscale="log", xlim=(edges[0], edges[-1]), xlabel="wait", ylabel="share of the views")
        spread = edges[-1] / edges[0]
        axes.xaxis.set_major_locator(
            MaxNLocator(5) if spread < 6 else LogLocator(subs=(1, 2, 5) if spread < 500 else (1,))
        )
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda wait, _: about_duration(wait)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
    return chart
