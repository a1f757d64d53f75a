"""Charts as inline SVG. Text stays text: the browser draws it, and a $ in a name starts no formula."""

import io
import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from vodring_lab.results.intervals import Estimate

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a51a3", "#333333")
_MARKERS = "osD^v"
_SYMBOLS = dict(zip(_MARKERS, "●■◆▲▼", strict=True))
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "vodring",  # the same chart gives the same file
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa3ad",
    "axes.labelcolor": "#4a5560",
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e8ebee",
    "xtick.color": "#4a5560",
    "ytick.color": "#4a5560",
}

Write = Callable[[float], str]


class Key(NamedTuple):
    """One entry of a legend, which the page lays out as HTML."""

    label: str
    colour: str
    symbol: str = "■"


@dataclass
class Chart:
    """What the `chart` macro of parts.html shows."""

    title: str
    note: str = ""
    legend: list[Key] = field(default_factory=list)
    svg: Markup = field(default_factory=Markup)


@dataclass(frozen=True)
class Curve:
    label: str
    points: Mapping[float, Estimate] | Mapping[str, Estimate]  # by x: numbers, or names for an axis of categories
    dashed: bool = False  # for a bound or a published figure
    colour: str | None = None


def percent(share: float) -> str:
    return f"{round(share * 100, 6) + 0:g}%"


def label(name: str, most: int = 28) -> str:
    """A user's name, fit to stand on an axis."""
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


@contextmanager
def drawing(chart: Chart, width: float = 5.4, height: float = 3.0) -> Iterator[Axes]:
    """Axes in the reports' style, sized in inches. What is drawn on them becomes `chart.svg`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts have it
        figure = Figure((width, height), layout="constrained")
        yield figure.add_subplot()
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    chart.svg = Markup(svg[svg.index("<svg") :])  # matplotlib has escaped the text in it


def curves(
    title: str,
    lines: Sequence[Curve],
    *,
    x_label: str = "",
    y_label: str = "",
    write_x: Write = "{:g}".format,
    write_y: Write = percent,
    log_x: bool = False,
    from_zero: bool = False,
    note: str = "",
) -> Chart:
    """Each curve's means, with their intervals as whiskers and a band. Over categories, the points are not joined."""
    chart = Chart(title, note)
    xs: list[Any] = list(dict.fromkeys(x for line in lines for x in line.points))
    named = any(isinstance(x, str) for x in xs)
    with drawing(chart) as axes:
        styles = zip(lines, itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
        for number, (line, colour, marker) in enumerate(styles):
            colour, aside = line.colour or colour, (number - (len(lines) - 1) / 2) * 0.6 / len(lines)
            points = sorted((xs.index(x) + aside if named else float(x), y) for x, y in line.points.items())
            at, means = [x for x, _ in points], [y.mean for _, y in points]
            margins = [y.margin or 0.0 for _, y in points]
            dense = len(points) > 25
            stroke = "none" if named else "--" if line.dashed else "-"
            face = "white" if line.dashed else colour
            axes.plot(at, means, color=colour, ls=stroke, lw=1.6, marker="" if dense else marker, ms=4.5, mfc=face)
            if any(margins) and not dense:
                axes.errorbar(at, means, margins, fmt="none", ecolor=colour, elinewidth=1, capsize=2.5)
            if any(margins) and not named:
                low, high = ([y.mean + side * (y.margin or 0.0) for _, y in points] for side in (-1, 1))
                axes.fill_between(at, low, high, color=colour, alpha=0.12, lw=0)
            if line.label:
                chart.legend.append(Key(line.label, colour, "╍" if line.dashed else _SYMBOLS[marker]))
        if from_zero:
            axes.axhline(0, color="#9aa3ad", lw=0.6, zorder=1)
        if named:
            _name_ticks(axes, [label(str(x)) for x in xs])
        else:
            _number_ticks(axes, sorted(xs), write_x, log_x)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: write_y(y)))
        axes.set(xlabel=label(x_label, 70), ylabel=label(y_label, 45))
    return chart


def _name_ticks(axes: Axes, names: list[str]) -> None:
    crowded = max(map(len, names)) * len(names) > 60
    axes.set_xticks(range(len(names)), names, rotation=40 if crowded else 0, ha="right" if crowded else "center")
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.grid(False, axis="x")


def _number_ticks(axes: Axes, xs: list[float], write: Write, log: bool) -> None:
    """At the values that were tried, as far as their labels have room."""
    if log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if xs and (log or len(xs) <= 12):
        scale: Callable[[float], float] = math.log if log else float
        ticks, room = xs[:1], (scale(xs[-1]) - scale(xs[0])) * max(len(write(x)) + 1 for x in xs) / 60
        for x in xs[1:]:
            if scale(x) - scale(ticks[-1]) >= room:
                ticks.append(x)
        axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: write(x)))
