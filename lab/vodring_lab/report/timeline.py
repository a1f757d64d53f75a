"""Charts over a run's time, with its faults, deaths and changes marked."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vodring.scenario.units import about_duration
from vodring_lab.report.charts import Chart, Key, Write, drawing, percent
from vodring_lab.results.events import FAULTS, Event, describe, events_of
from vodring_lab.results.files import Result
from vodring_lab.results.wording import figure_at
from vodring_loadgen.tally import failures_over_time
from vodring_loadgen.workload.sampling import Floats

_TROUBLES = {"rejected": Key("rejected", "#555f69"), "failed": Key("failed", "#b3261e")}
_INK = "#1c2630"
_UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))
_VIEWS_A_STEP = 40  # fewer would show mostly noise
_MOST_STEPS = 60
_MOST_EVENTS_NAMED = 8


class Timeline:
    """The result's periods, joined into steps with enough views to read."""

    def __init__(self, result: Result) -> None:
        self._timeline = timeline = result["timeline"]
        numbers = np.array([round(one["start"] / timeline["step"]) for one in timeline["periods"]])
        count = numbers[-1] - numbers[0] + 1
        joined = math.ceil(count / min(_MOST_STEPS, max(8, result["views"] // _VIEWS_A_STEP)))
        self._events = [] if "targets" in result or "scenario" not in result else events_of(result)
        # A step also ends at each event, so that its effect is not drawn before it.
        moments = [one[key] / timeline["step"] for one in self._events for key in ("at", "until") if key in one]
        cuts = [int(at) for at in moments[: 2 * _MOST_EVENTS_NAMED] if numbers[0] < at < numbers[-1]]
        regular = [
            at
            for at in range(numbers[0] + joined, numbers[-1] + 1, joined)
            if all(abs(at - cut) * 2 >= joined for cut in cuts)
        ]
        edges = np.unique([numbers[0], *regular, *cuts, numbers[-1] + 1])
        self._steps = edges.searchsorted(numbers, "right") - 1
        last = edges[-1] * timeline["step"]
        self._unit, self._seconds = next((unit for unit in _UNITS if last >= 3 * unit[1]), _UNITS[-1])
        self._edges: Floats = edges * timeline["step"] / self._seconds
        self.has_failures = bool(failures_over_time(timeline))

    def total(self, key: str) -> Floats:
        """In each step, of a period's dotted key."""
        values = np.array([figure_at(period, key) or 0 for period in self._timeline["periods"]], dtype=float)
        return np.bincount(self._steps, values, len(self._edges) - 1).astype(float)

    def shares(self, title: str, amounts: dict[Key, Floats]) -> Chart:
        chart, whole = Chart(title), np.maximum(sum(amounts.values()), 1)
        with drawing(chart, height=2.5) as axes:
            _stack(axes, chart, self._edges, {key: amount / whole for key, amount in amounts.items()})
            axes.set_ylim(0, 1)
            self._frame(axes, chart, self._edges, "the viewer's arrival", percent)
        return chart

    def line(self, title: str, parts: Floats, wholes: Floats, write: Write) -> Chart:
        chart, values = Chart(title), parts / np.where(wholes > 0, wholes, np.nan)
        with drawing(chart, height=2.5) as axes:
            axes.stairs(values, self._edges, color=_INK, baseline=None, lw=1.4)
            axes.set_ylim(0, 1.1 * np.nanmax(values))
            self._frame(axes, chart, self._edges, "the viewer's arrival", write)
        return chart

    def failures(self) -> Chart:
        """At the time when they happened, which can be long after the viewer's arrival."""
        chart, step, periods = Chart("Views lost"), self._timeline["step"], failures_over_time(self._timeline)
        first = round(self._edges[0] * self._seconds / step)
        numbers = np.array([round(period["start"] / step) for period in periods]) - first
        count = max(numbers.max() + 1, round(self._edges[-1] * self._seconds / step) - first)
        edges = (first + np.arange(count + 1)) * step / self._seconds
        layers = {
            key: np.bincount(numbers.clip(0), [period[name] for period in periods], count).astype(float)
            for name, key in _TROUBLES.items()
        }
        when = "the time of the failure" if "failures" in self._timeline else "the viewer's arrival"
        with drawing(chart, height=2.5) as axes:
            _stack(axes, chart, edges, layers)
            axes.set(ylim=0, ylabel=f"views in each {about_duration(step)}")
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            self._frame(axes, chart, edges, when, "{:,.0f}".format)
        return chart

    def _frame(self, axes: Axes, chart: Chart, edges: Floats, when: str, write: Write) -> None:
        first, last = edges[0], edges[-1]
        axes.set(xlim=(first, last), xlabel=f"{when}, in {self._unit}")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: write(value)))
        marked: list[str] = []
        numbers: dict[int, list[int]] = {}  # by the place along the axis, so that they do not cover each other
        for event in self._events:
            start, lasts = event["at"] / self._seconds, "until" in event or event["kind"] in FAULTS
            end = event.get("until", math.inf) / self._seconds if lasts else start
            if start > last or end < first:
                continue
            start = max(first, start)
            if lasts:
                axes.axvspan(start, min(last, end), facecolor="#00000016", edgecolor=_INK, ls="--", lw=0.8, zorder=3)
            else:
                axes.axvline(start, color=_INK, lw=1.2, zorder=3)
            marked.append(f"({len(marked) + 1}) {describe(event)} {_times(event)}")
            if len(marked) <= _MOST_EVENTS_NAMED:
                numbers.setdefault(round(50 * (start - first) / (last - first)), []).append(len(marked))
        for place, some in numbers.items():
            axes.text(place / 50, 1.02, ",".join(map(str, some)), transform=axes.transAxes, ha="center", va="bottom")
        if marked:
            more = len(marked) - _MOST_EVENTS_NAMED
            chart.note = f"Marked: {'; '.join(marked[:_MOST_EVENTS_NAMED])}{f'; and {more} more' * (more > 0)}."


def _times(event: Event) -> str:
    at = _clock(event["at"])
    return f"at {at}, until {_clock(event['until'])}" if "until" in event else f"at {at}"


def _clock(seconds: float) -> str:
    return f"{seconds / 60:.3g} min" if 120 <= seconds < 600 else about_duration(seconds) if seconds else "the start"


def _stack(axes: Axes, chart: Chart, edges: Floats, layers: dict[Key, Floats]) -> None:
    below = np.zeros(len(edges) - 1)
    for key, layer in layers.items():
        if layer.any():
            axes.stairs(below + layer, edges, baseline=below, fill=True, color=key.colour, lw=0)
            chart.legend.append(key)
            below = below + layer
