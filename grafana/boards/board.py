"""What the dashboards share: their frame, their links to each other, and the marks that events leave on them."""

from collections.abc import Mapping, Sequence

from grafana_foundation_sdk.builders import dashboard, statetimeline
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as models

from grafana.boards.panels import PROMETHEUS, query, timeline
from grafana.boards.queries import relabel

_FAULTS = {
    "slow": ("slow link", "yellow"),
    "cut": ("cut link", "orange"),
    "hang": ("hung", "purple"),
    "crash": ("crashed", "red"),
}
_SILENT = '1 - up{job="nodes"}'
_EVENTS = {
    "warm-up": "The caches warm up",
    "release": "A new release draws a crowd",
    "reversal": "Popularity reverses",
}


def board(
    name: str,
    about: str,
    rows: Mapping[str, Sequence[Builder[models.Panel]]],
    variables: Sequence[dashboard.QueryVariable] = (),
) -> models.Dashboard:
    made = dashboard.Dashboard(f"vodring: {name}").uid(f"vodring-{name.lower()}").description(about).tags(["vodring"])
    made.time("now-5m", "now").refresh("5s").timezone("browser").tooltip(models.DashboardCursorSync.CROSSHAIR)
    others = dashboard.DashboardLink("vodring").type(models.DashboardLinkType.DASHBOARDS).tags(["vodring"])
    made.link(others.keep_time(True)).variables(list(variables))
    made.annotation(_marks("Faults", "orange", "vodring_faults > 0", "{{node}}: {{kind}}"))
    made.annotation(_marks("Nodes not answering", "red", f"{_SILENT} > 0", "{{node}} does not answer"))
    made.annotation(_marks("Changes", "purple", _changes(), "{{key}} = {{value}}"))
    made.annotation(_marks("Workload", "blue", _workload(), "{{title}}"))
    made.annotation(_marks("Prefixes move", "green", _prefixes_move(), "Prefixes move to the newly popular titles"))
    for title, panels in rows.items():
        made.with_row(dashboard.Row(title))
        for panel in panels:
            made.with_panel(panel)
    built = made.build()
    for number, placed in enumerate(built.panels or (), 1):
        placed.id_val = number
    for link in built.links or ():
        link.placement = None  # type: ignore[assignment]  # the SDK would hide it in a menu
    return built


def _marks(name: str, colour: str, expr: str, title: str) -> dashboard.AnnotationQuery:
    """Grafana marks the times at which `expr` is above zero. Unless given a step, it looks once a minute."""
    marks = dashboard.AnnotationQuery().name(name).datasource(PROMETHEUS).enable(True).icon_color(colour)
    return marks.target(query(expr, "Anno").range().interval("2s")).title_format(title).tag_keys("node")


def _changes() -> str:
    """The step at which a changed setting first shows, or at which it is gone again."""
    now, before = (f"max by (key, value) (vodring_changed{offset})" for offset in ("", " offset $__interval"))
    undone = f"{before} unless on (key) {now} and on () count(vodring_info)"
    return f"({now} unless {before}) or {relabel(undone, value=('key', '.+', 'as in the scenario'))}"


def _workload() -> str:
    marks = "max by (event) (vodring_viewer_event) > 0"
    for event, title in _EVENTS.items():
        marks = relabel(marks, title=("event", event, title))
    return marks


def _prefixes_move() -> str:
    """After a release or a reversal, while the caches hold a quarter more of a top title than ten seconds before."""
    now, before = (f"sum by (video) (vodring_cache_video_bytes{offset})" for offset in ("", " offset 10s"))
    return f'count({now} > 1.25 * {before}) and on () max(vodring_viewer_event{{event!="warm-up"}}) > 0'


def choice(name: str, title: str, series: str) -> dashboard.QueryVariable:
    """A menu of the values of the label `name`."""
    menu = dashboard.QueryVariable(name).label(title).datasource(PROMETHEUS).query(f"label_values({series}, {name})")
    menu.multi(True).include_all(True).all_value(".*").current(models.VariableOption(text="All", value="$__all"))
    return menu.refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(models.VariableSort.NATURAL_ASC)


def faults() -> statetimeline.Panel:
    states = [f'{number} * (vodring_faults{{kind="{kind}"}} > bool 0)' for number, kind in enumerate(_FAULTS, 1)]
    states.append(f"{len(_FAULTS) + 1} * ({_SILENT})")
    return timeline(
        "Faults",
        "The nodes that had a fault, and when. A cut or slow link shows at both of its ends. A node whose process or "
        "container has stopped gives no answer. Try `vodring fault tracker-1 --for 30s`.",
        {"{{node}}": f"max by (node) ({' or '.join(states)}) > 0"},
        [*_FAULTS.values(), ("no answer", "dark-red")],
    ).no_value("no faults")
