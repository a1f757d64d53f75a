"""A comparison's report: one varied key along the x axis, and a curve for each combination of the others."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from vodring.scenario import units
from vodring_lab.export.formats import to_toml
from vodring_lab.report.charts import Chart, Curve, Write, curves, percent
from vodring_lab.report.page import render
from vodring_lab.results.wording import WRITERS
from vodring_lab.studies.compare.comparison import Comparison
from vodring_lab.studies.compare.figures import Shown, write_estimate
from vodring_lab.studies.compare.finding import finding
from vodring_lab.studies.compare.plan import Varied
from vodring_lab.studies.compare.row import name_of

_LOG_FROM = 16  # the greatest value over the least
_WRITE_Y: dict[str, Write] = {
    "share": percent,
    "seconds": lambda s: f"{round(s, 9) + 0:g} s",
    "views": "{:,g}".format,
    "money": "{:,.10g}".format,
}
_QUANTITIES: tuple[tuple[Callable[[Any], float], Write], ...] = (
    (float, "{:g}".format),
    (units.parse_share, percent),
    (units.parse_duration, units.about_duration),
    (units.parse_size, units.about_size),
    (units.parse_bandwidth, lambda rate: f"{rate / 125e3:g}Mbit/s"),
    (units.parse_frequency, lambda rate: f"{rate * 3600:g}/h"),
)


class _Axis(NamedTuple):
    key: str
    numbers: dict[str, float] | None = None  # by label; None for categories
    write: Write = str


def draw(comparison: Comparison) -> str:
    ran = [row for row in comparison.rows if row.figures]
    first = next(row for row in comparison.rows if row.combination.scenario)
    assert first.combination.scenario
    axis = _choose_axis(comparison.varied)
    return render(
        "comparison.html",
        title=f"{comparison.name}, compared {'live' if comparison.live else 'in virtual time'}",
        finding=finding(comparison),
        comparison=comparison,
        shown=comparison.shown,
        by_site=comparison.breakdown("by_site"),
        by_viewers=comparison.breakdown("by_viewers"),
        charts=[_chart(comparison, figure, axis) for figure in comparison.shown] if ran else [],
        write_estimate=write_estimate,
        first=first.name,
        scenario=to_toml(first.combination.scenario.to_dict()),
    )


def _choose_axis(varied: Varied) -> _Axis:
    """The quantity with the most values, or else the key with the most."""
    axes = [_axis(key, values) for key, values in varied.items()]
    return max(axes, key=lambda axis: (axis.numbers is not None, len(varied[axis.key])))


def _axis(key: str, values: dict[str, Any]) -> _Axis:
    for read, write in _QUANTITIES:
        with suppress(ValueError, TypeError):
            numbers = {label: float(read(value)) for label, value in values.items()}
            if len(set(numbers.values())) == len(values) > 1 and not any(type(v) is bool for v in values.values()):
                return _Axis(key, numbers, write)
    return _Axis(key)


def _chart(comparison: Comparison, figure: Shown, axis: _Axis) -> Chart:
    lines: dict[str, dict[Any, Any]] = {}
    for row in comparison.rows:
        others = dict(row.combination.labels)
        label = others.pop(axis.key)
        if figure.name in row.estimates:
            x = axis.numbers[label] if axis.numbers else label
            lines.setdefault(name_of(others), {})[x] = row.estimates[figure.name]
    labels = {number: label for label, number in (axis.numbers or {}).items()}
    return curves(
        figure.title.capitalize() if figure.title[1].isalpha() else figure.title,
        [Curve(name, points) for name, points in lines.items()],
        x_label=axis.key,
        write_x=lambda x: labels.get(x) or axis.write(x),
        write_y=_WRITE_Y.get(figure.unit) or WRITERS[figure.unit],
        log_x=bool(labels) and 0 < min(labels) * _LOG_FROM <= max(labels),
        from_zero=True,  # or a difference of a millisecond would fill the chart
        note=figure.meaning,
    )
