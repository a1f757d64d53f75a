"""A reproduction's report.html."""

from collections.abc import Iterator

from vodring_lab.report.charts import Chart, Curve, curves
from vodring_lab.report.page import render
from vodring_lab.report.run_charts import SOURCES
from vodring_lab.results.intervals import Estimate, estimate
from vodring_lab.studies.reproduce import wording
from vodring_lab.studies.reproduce.claims import RULE, Verdict
from vodring_lab.studies.reproduce.measures import Measure
from vodring_lab.studies.reproduce.reproduction import Reproduction, estimate_of
from vodring_lab.studies.reproduce.studies import Axis, Figures, Profile

_NEUTRAL = "#333333"
_NUMBER = "{:g}".format


def render_report(reproduction: Reproduction) -> str:
    return render(
        "reproduction.html",
        title="the papers' claims",
        finding=reproduction.summary,
        reproduction=reproduction,
        rule=RULE,
        verdicts=list(Verdict),
        wording=wording,
        charts=_charts,
    )


def _charts(figures: Figures) -> Iterator[Chart]:
    if figures.study.history:
        yield _history_chart(figures)
    if figures.study.profile and figures.study.axis:
        yield _profile_curves(figures, figures.study.profile, figures.study.axis)
    elif figures.study.profile:
        yield _profile_chart(figures, figures.study.profile)
    for measure in figures.study.plotted:
        yield _measure_chart(figures, measure)


def _measure_chart(figures: Figures, measure: Measure) -> Chart:
    study, title = figures.study, f"{figures.study.title}: {measure.title}"
    if study.axis is None:
        points = {series: ours for series in study.series if (ours := estimate_of(figures.of(measure, series)))}
        return curves(title, [Curve("", points)], write_y=_NUMBER)
    lines = [
        Curve(series, {x: ours for x in study.axis.values if (ours := estimate_of(figures.of(measure, series, x)))})
        for series in study.series
    ]
    axis = study.axis
    return curves(title, lines, x_label=axis.label, write_x=axis.write, write_y=_NUMBER, log_x=axis.log)


def _profile_chart(figures: Figures, profile: Profile) -> Chart:
    lines = [
        Curve(series, {x: ours for x, m in profile.measures.items() if (ours := estimate_of(figures.of(m, series)))})
        for series in figures.study.series
    ]
    if profile.published:
        published = dict(zip(profile.measures, map(Estimate, profile.published), strict=True))
        lines.append(Curve("published", published, colour=_NEUTRAL))
    return curves(profile.title, lines, write_y=_NUMBER)


def _profile_curves(figures: Figures, profile: Profile, axis: Axis) -> Chart:
    (series,), lines = figures.study.series, []
    for (name, measure), source in zip(profile.measures.items(), profile.sources, strict=True):
        colour = SOURCES[source].colour if source else _NEUTRAL
        points = {x: ours for x in axis.values if (ours := estimate_of(figures.of(measure, series, x)))}
        lines.append(Curve(name, points, colour=colour))
    for line, published in zip(list(lines), profile.published, strict=False):
        level = dict.fromkeys((axis.values[0], axis.values[-1]), Estimate(published))
        lines.append(Curve(f"published: {published}", level, dashed=True, colour=line.colour))
    return curves(profile.title, lines, x_label=axis.label, write_x=axis.write, write_y=_NUMBER, log_x=axis.log)


def _history_chart(figures: Figures) -> Chart:
    lines = []
    for series, runs in figures.histories.items():
        hours = [hour for hour in (runs[0] if runs else ()) if all(hour in run for run in runs)]
        lines.append(Curve(series, {hour: estimate(run[hour] for run in runs) for hour in hours}))
    return curves(f"{figures.study.title}: daily byte hit ratio", lines, x_label="hours", write_y=_NUMBER)
