"""The kinds of panel, with what the SDK leaves unset: legends, calculations and the data source."""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    bargauge,
    common,
    dashboard,
    nodegraph,
    prometheus,
    stat,
    statetimeline,
    timeseries,
)
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

PROMETHEUS = kinds.DataSourceRef(type_val="prometheus", uid="vodring-prometheus")

# A source has the same colour here as in the reports and on a node's page.
COLOURS = {
    "local": "#00876c", "neighbor": "#6fc3a4", "group": "#8ecbf0", "tracker": "#2b7bba", "neighbor_group": "#8d76bd",
    "origin": "#f2b45a", "completed": "green", "rejected": "orange", "failed": "red",
}  # fmt: skip
_MANY = ("{{node}}", "{{site}}")  # legends that grow with the network
_NUMBERED = ("{{video}}", "{{rank}}")

Queries = Mapping[str, str]
"""PromQL by its legend."""
P = TypeVar("P", timeseries.Panel, stat.Panel, bargauge.Panel, statetimeline.Panel, nodegraph.Panel)


def query(expr: str, ref: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(PROMETHEUS).ref_id(ref).expr(expr)


def _panel(panel: P, title: str, about: str, queries: Queries, instant: bool = False) -> P:
    for ref, (legend, expr) in zip(ascii_uppercase, queries.items(), strict=False):
        target = query(expr, ref).legend_format(legend)
        panel.with_target(target.instant() if instant else target.range())
    return panel.title(title).description(about).datasource(PROMETHEUS)


def _colour(name: str) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color(name)


def _legend(shown: bool = True) -> common.VizLegendOptions:
    legend = common.VizLegendOptions().display_mode(kinds.LegendDisplayMode.LIST)
    return legend.placement(kinds.LegendPlacement.BOTTOM).show_legend(shown)


def _table_legend(by_name: bool) -> common.VizLegendOptions:
    """It scrolls beside the chart, with the largest mean first. By name, Grafana puts 2 before 10."""
    legend = _legend().display_mode(kinds.LegendDisplayMode.TABLE).placement(kinds.LegendPlacement.RIGHT)
    return legend.calcs(["mean"]).sort_by("Name" if by_name else "Mean").sort_desc(not by_name)


def _latest() -> common.ReduceDataOptions:
    return common.ReduceDataOptions().calcs(["lastNotNull"]).values(False)


def chart(
    title: str, about: str, unit: str, queries: Queries, stacked: bool = False, width: int = 12
) -> timeseries.Panel:
    panel = _panel(timeseries.Panel(), title, about, queries).unit(unit).span(width).height(8).axis_soft_min(0)
    panel.color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.PALETTE_CLASSIC))
    panel.legend(_legend()).show_points(kinds.VisibilityMode.NEVER).line_width(1).fill_opacity(60 if stacked else 0)
    many, numbered = (any(label in legend for legend in queries for label in labels) for labels in (_MANY, _NUMBERED))
    if many or numbered:
        panel.legend(_table_legend(by_name=numbered))
    tooltip = kinds.TooltipDisplayMode.SINGLE if "{{node}}" in "".join(queries) else kinds.TooltipDisplayMode.MULTI
    panel.tooltip(common.VizTooltipOptions().mode(tooltip).sort(kinds.SortOrder.DESCENDING))
    if stacked:
        panel.stacking(common.StackingConfig().mode(kinds.StackingMode.NORMAL).group("A"))
    if {"{{source}}", "{{outcome}}"} & queries.keys():
        for name, colour in COLOURS.items():
            paint(panel, name, colour)
    return panel


def paint(panel: timeseries.Panel, legend: str, colour: str) -> timeseries.Panel:
    return panel.override_by_name(legend, [models.DynamicConfigValue("color", _colour(colour).build())])


def figure(
    title: str, about: str, unit: str, expr: str, red_from: float | None = None, width: int = 4, instant: bool = False
) -> stat.Panel:
    """Unless `instant`, the last value that there was, so that it still stands after a run."""
    panel = _panel(stat.Panel(), title, about, {title: expr}, instant).unit(unit).span(width).height(4)
    panel.reduce_options(_latest())
    if red_from is None:
        return panel.color_scheme(_colour("blue"))
    steps = [models.Threshold(None, "green"), models.Threshold(red_from, "red")]
    panel.color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.THRESHOLDS))
    return panel.thresholds(dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(steps))


def label(title: str, about: str, legend: str, expr: str, width: int = 4) -> stat.Panel:
    """Shows a series' labels, not its value."""
    panel = _panel(stat.Panel(), title, about, {legend: expr}, instant=True).span(width).height(4)
    panel.text_mode(kinds.BigValueTextMode.NAME).graph_mode(kinds.BigValueGraphMode.NONE)
    return panel.reduce_options(_latest()).color_scheme(_colour("text"))


def bars(title: str, about: str, unit: str, queries: Queries, width: int = 12) -> bargauge.Panel:
    panel = _panel(bargauge.Panel(), title, about, queries, instant=True).unit(unit).min(0).span(width).height(8)
    panel.orientation(kinds.VizOrientation.HORIZONTAL).display_mode(kinds.BarGaugeDisplayMode.BASIC)
    # Bars keep this height, and the panel scrolls when there are many.
    panel.sizing(kinds.BarGaugeSizing.MANUAL).min_viz_height(16).max_viz_height(40)
    panel.name_placement(kinds.BarGaugeNamePlacement.LEFT)
    return panel.reduce_options(_latest()).color_scheme(_colour("blue"))


def timeline(title: str, about: str, queries: Queries, states: list[tuple[str, str]]) -> statetimeline.Panel:
    """`states` has the name and colour of the values 1, 2, 3 and so on."""
    names = {
        str(n): models.ValueMappingResult(text=text, color=colour, index=n)
        for n, (text, colour) in enumerate(states, 1)
    }
    panel = _panel(statetimeline.Panel(), title, about, queries).mappings([models.ValueMap(options=names)])
    return panel.color_scheme(_colour("text")).legend(_legend(False)).merge_values(True).span(24).height(7)


def graph(title: str, about: str, nodes: str, edges: str) -> nodegraph.Panel:
    """Grafana finds its fields by name, and a Prometheus table has a column for each label."""
    panel = _panel(nodegraph.Panel(), title, about, {}).span(24).height(20)
    # Labels are text, and Grafana keeps a node in its place only if both coordinates are numbers.
    numbers = [{"targetField": name, "destinationType": "number"} for name in ("fixedX", "fixedY")]
    panel.with_transformation(models.DataTransformerConfig("convertFieldType", options={"conversions": numbers}))
    for ref, expr in (("nodes", nodes), ("edges", edges)):
        panel.with_target(query(expr, ref).instant().format(PromQueryFormat.TABLE))
    return panel
