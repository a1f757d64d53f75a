"""The page of `vodring size`."""

import itertools
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from vodring.scenario.units import about_size
from vodring_lab.report.charts import COLOURS, Chart, Key, drawing, percent
from vodring_lab.report.page import render
from vodring_lab.studies.size import answer
from vodring_lab.studies.size.study import Sizing

_BOUND = "#7a848e"


def sizing_page(name: str, sizings: Sequence[Sizing]) -> str:
    charts = [_offloads(sizings)]
    if any(point.cost for sizing in sizings for point in sizing.search.points.values()):
        charts.append(_costs(sizings))
    reached = [(point.size, place) for place, sizing in enumerate(sizings) if (point := answer.chosen(sizing))]
    best = sizings[min(reached)[1] if reached else 0]
    if best.search.target is None and reached:
        best = min(
            sizings,
            key=lambda s: (
                s.search.cheapest.cost["total"] if s.search.cheapest and s.search.cheapest.cost else float("inf")
            ),
        )
    return render(
        "sizing.html",
        title=f"cache size for {name}",
        finding=answer.headline(best),
        sizings=sizings,
        charts=charts,
        warnings=list(dict.fromkeys(text for sizing in sizings for text in answer.warnings(sizing))),
        answer=answer,
    )


def _offloads(sizings: Sequence[Sizing]) -> Chart:
    chart = Chart("Origin offload against the cache of each proxy", "Dots were run. Dashed lines are estimates.")
    with drawing(chart, 7.5, 4) as axes:
        bounds: list[list[float]] = []
        for sizing, colour in zip(sizings, itertools.cycle(COLOURS)):
            estimated, runs = sizing.search.estimated, [p for p in sizing.search.points.values() if p.served]
            axes.plot(estimated.sizes[1:], estimated.offloads[1:], color=colour, ls="--", lw=1.1)
            margins = [point.offload.margin or 0.0 for point in runs]
            axes.errorbar(
                [p.size for p in runs], [p.offload.mean for p in runs], margins, fmt="o", ms=4.5, color=colour
            )
            chart.legend.append(Key(sizing.name, colour, "●"))
            if estimated.bound is not None and estimated.bound.tolist() not in bounds:
                bounds.append(estimated.bound.tolist())
                axes.plot(estimated.sizes[1:], estimated.bound[1:], color=_BOUND, lw=3, alpha=0.4, zorder=1)
        if bounds:
            chart.legend.append(
                Key("bound: the best fixed placement in the caches that a viewer can reach", _BOUND, "━")
            )
        if (target := sizings[0].search.target) is not None:
            axes.axhline(target, color="#333333", lw=0.9, ls=":")
            chart.legend.append(Key("target", "#333333", "┄"))
        _size_axis(axes, sizings)
        axes.set_ylim(min(0.0, axes.get_ylim()[0]), 1.02)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
    return chart


def _costs(sizings: Sequence[Sizing]) -> Chart:
    chart = Chart("Monthly cost against the cache of each proxy", "Origin traffic and all the caches, from the runs.")
    with drawing(chart, 7.5, 4) as axes:
        for sizing, colour in zip(sizings, itertools.cycle(COLOURS)):
            runs = sorted((p.size, p.cost["total"]) for p in sizing.search.points.values() if p.cost and p.served)
            axes.plot([size for size, _ in runs], [cost for _, cost in runs], "o-", ms=4.5, lw=1.1, color=colour)
            chart.legend.append(Key(sizing.name, colour, "●"))
        _size_axis(axes, sizings)
        if ran := [size for sizing in sizings for size in sizing.search.points if size]:
            axes.set_xlim(min(ran) / 1.5, max(ran) * 1.5)
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(ran) < 100 * min(ran) else (1,)))
        axes.set_ylim(bottom=0)
    return chart


def _size_axis(axes: Axes, sizings: Sequence[Sizing]) -> None:
    """Logarithmic, so a run without any cache is only in the table."""
    largest = max(sizing.search.largest for sizing in sizings)
    ran = [size for sizing in sizings for size in sizing.search.points if size]
    axes.set_xscale("log")
    axes.set_xlim(min(largest / 1000, min(ran, default=largest) / 3), largest * 1.3)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda size, _: about_size(size)))
    axes.xaxis.set_minor_formatter(NullFormatter())
