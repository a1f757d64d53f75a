"""The links, the nodes, and whether this machine keeps up with them."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.boards.board import board, faults
from grafana.boards.panels import chart, figure, graph
from grafana.boards.queries import SMOOTH, SPEEDUP, bits_per_second, per_minute, quantile, rate, relabel

_SENT, _LAG = "vodring_link_sent_bytes_total", "vodring_loop_lag_seconds"
_BETWEEN_NODES = f'{_SENT}{{kind!="access"}}'
_UP = 'min by (node, role) ({__name__=~"up|vodring_up", job="nodes"})'
_DIRECTION = "{{node}} → {{peer}}"


def _nodes() -> str:
    """count_values turns a value into a label, which is the only way to name its column.

    The places are taken over the same time as the edges, since Grafana fails on an edge without both of its nodes.
    """
    x, y = (
        f'count_values by (place) ("fixed{axis.upper()}", '
        f'max by (place) (last_over_time(vodring_map_position{{axis="{axis}"}}[$__rate_interval])))'
        for axis in "xy"
    )
    up = relabel(f"min by (node) ({_UP})", place=("node", "(.+)", "$1"))
    state = f'count_values by (place) ("up", {up} or on (place) 0 * {x})'
    placed = f"{x} * on (place) group_left (fixedY) {y} * on (place) group_left (up) {state}"
    named = relabel(placed, id=("place", "(.+)", "$1"), title=("place", "(.+)", "$1"))
    well = relabel(named, mainstat=("up", "1", "up"), color=("up", "1", "green"))
    return relabel(well, mainstat=("up", "0", "down"), color=("up", "0", "red"))


def _edges() -> str:
    megabits = f"round({bits_per_second(_BETWEEN_NODES, 'link, kind')} / 1e6, 0.1)"
    return relabel(
        f'count_values by (link, kind) ("megabits", {megabits})',
        id=("link", "(.+)", "$1"),
        source=("link", "(.+)/.+", "$1"),
        target=("link", ".+/(.+)", "$1"),
        mainstat=("megabits", "(.+)", "$1 Mbit/s"),
        secondarystat=("kind", "(.+)", "$1"),
    )


def _traffic(kind: str) -> dict[str, str]:
    # The origin is sent no video.
    return {_DIRECTION: bits_per_second(f'{_SENT}{{kind=~"{kind}", peer!="origin"}}', "node, peer")}


def build() -> Dashboard:
    headline = [
        figure(
            "Nodes up",
            "The origin, trackers and proxies that answer and are not in a fault.",
            "short",
            f"sum({_UP})",
            width=6,
        ),
        figure(
            "Nodes down",
            "Nodes that do not answer, or that a fault has crashed or hung.",
            "short",
            f"sum(1 - {_UP})",
            red_from=1,
            width=6,
        ),
        figure(
            "Links cut",
            "Links that a fault has cut, so that nothing crosses them.",
            "short",
            "sum(1 - min by (link) (vodring_link_up))",
            red_from=1,
            width=6,
        ),
        figure(
            "Worst event-loop lag",
            "How late the slowest node's timers fire: the 95th percentile over the last minute, in real time. Red "
            "from 50 ms, where the machine is too busy for the waits to be trusted.",
            "s",
            f"max({quantile(0.95, _LAG, 'node', SMOOTH)})",
            red_from=0.05,
            width=6,
        ),
        graph(
            "Topology",
            "The origin feeds each site's tracker (its shield), and the tracker feeds the proxies around it. The "
            "trackers form a ring, and so do the proxies of a site. Point at a link for its traffic, "
            "in both directions together.",
            _nodes(),
            _edges(),
        ),
    ]
    links = [
        chart(
            "Traffic by kind of link",
            "wan is origin to tracker, metro is tracker to tracker, lan is within a site, and access is proxy to "
            "viewer. Caching is meant to keep wan far below access.",
            "bps",
            {"{{kind}}": bits_per_second(_SENT, "kind")},
        ),
        chart(
            "Use of each link",
            "Traffic over the link's rate, in each direction. Near 100%, transfers queue and viewers wait. Links "
            "without a rate limit are left out.",
            "percentunit",
            {
                _DIRECTION: f"{rate(_BETWEEN_NODES, 'node, peer')} / {SPEEDUP} "
                "/ on (node, peer) "
                '(avg_over_time(vodring_link_rate_bytes_per_second{peer!="origin"}[$__rate_interval]) > 0)'
            },
        ).no_value("no link has a rate limit"),
        chart(
            "Delay by kind of link",
            "The longest one-way delay that is set for each kind of link, with any slow fault. Try "
            "`vodring change links.wan.delay=200ms`.",
            "s",
            {"{{kind}}": "max by (kind) (vodring_link_delay_seconds)"},
        ),
        chart(
            "Traffic between sites",
            "Video on each wan and metro link: the long and costly ones.",
            "bps",
            _traffic("wan|metro"),
        ),
        chart(
            "Traffic within sites",
            "Video on each lan link, from a tracker or between proxies.",
            "bps",
            _traffic("lan"),
        ),
        chart("Traffic to viewers", "Video from each proxy to all of its viewers.", "bps", _traffic("access")),
    ]
    trouble = [
        faults(),
        chart(
            "Failovers",
            "Times a minute that a source failed, and a node fetched the rest from the next source.",
            "short",
            {"{{node}}": per_minute("vodring_failovers_total", "node")},
        ).axis_soft_max(1),
        chart(
            "Peers being avoided",
            "Other nodes that have stopped answering this node. It does not use them until they answer again.",
            "short",
            {"{{node}}": "sum by (node) (vodring_suspected_peers)"},
        ).axis_soft_max(1),
    ]
    machine = [
        chart(
            "Event-loop lag",
            "How late timers fire, and how late the load generator starts its viewers: 95th percentiles, in real "
            "time. The speed-up multiplies this in every wait; if it is high, lower live.speedup.",
            "s",
            {
                "{{node}}": quantile(0.95, _LAG, "node"),
                "load generator": quantile(0.95, "vodring_viewer_lateness_seconds"),
            },
        ),
        chart(
            "Streams",
            "Transfers that each node is sending now. A scenario can set a limit, past which it rejects.",
            "short",
            {"{{node}}": "sum by (node) (vodring_streams)"},
        ),
        chart(
            "Processor use",
            "The share of one core that each node's process takes, in real time. A node cannot use more than one.",
            "percentunit",
            {"{{node}}": rate("vodring_process_cpu_seconds_total", "node")},
        ),
        chart(
            "Memory",
            "Real memory that each node's process takes. A cache takes its size divided by live.shrink.",
            "decbytes",
            {"{{node}}": "sum by (node) (vodring_process_resident_memory_bytes)"},
        ),
    ]
    return board(
        "Network",
        "The topology, the traffic on each link, faults, and whether the machine keeps up.",
        {"Now": headline, "Links": links, "Trouble": trouble, "The machine": machine},
    )
