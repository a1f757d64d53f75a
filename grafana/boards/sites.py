"""The sites side by side. With another policy at each, it compares the policies under the same load."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.boards.board import board, choice
from grafana.boards.panels import chart, label
from grafana.boards.quality import WINDOW, Quality
from grafana.boards.queries import bits_per_second, ratio

_POLICY = 'max by (site, policy, sharing) (vodring_info{role="tracker", site=~"$site"})'


def _chosen(name: str, more: str = "") -> str:
    return f'vodring_{name}{{role!="origin", site=~"$site"{more and ", "}{more}}}'


def _with_policy(expr: str) -> dict[str, str]:
    """While a change is reaching the nodes, a site has two policies for a moment; topk keeps one."""
    policy = f"topk by (site) (1, max by (site, policy) ({_chosen('info')}))"
    return {"{{site}}: {{policy}}": f"({expr}) * on (site) group_left (policy) {policy}"}


def _share(name: str, sources: str) -> dict[str, str]:
    return _with_policy(ratio(_chosen(name, sources), _chosen(name), "site", WINDOW))


def build() -> Dashboard:
    quality = Quality("site", "{{site}}")
    policies = label(
        "Policy at each site",
        "In a scenario with [[sites]], try `vodring change sites.NAME.policy=lru`, and compare the lines below.",
        "{{site}}: {{policy}} ({{sharing}})",
        _POLICY,
        width=24,
    )
    caching = [
        chart(
            "Hit ratio",
            "The share of a site's views that started from their own proxy's cache.",
            "percentunit",
            _share("starts_total", 'source="local"'),
        ).max(1),
        chart(
            "Byte hit ratio",
            "The share of the bytes for a site's viewers that came from any cache, and not from the origin.",
            "percentunit",
            _share("served_bytes_total", 'source!="origin"'),
        ).max(1),
        chart(
            "Traffic from the origin to viewers",
            "Video that a site's viewers received from the origin. What caches fetch in advance is not included.",
            "bps",
            _with_policy(bits_per_second(_chosen("served_bytes_total", 'source="origin"'), "site")),
        ),
        chart(
            "Traffic to viewers",
            "All the video that a site's viewers received. Compare policies only between sites with a similar load.",
            "bps",
            _with_policy(bits_per_second(_chosen("served_bytes_total"), "site")),
        ),
        chart(
            "LAN traffic",
            "Video that a site's tracker and proxies sent to each other. It is the price of sharing the caches.",
            "bps",
            _with_policy(bits_per_second(_chosen("link_sent_bytes_total", 'kind="lan"'), "site")),
        ),
        chart(
            "Written to caches",
            "Bytes a second written into a site's caches. Writes wear out an SSD.",
            "Bps",
            _with_policy(f"{bits_per_second(_chosen('cache_written_bytes_total'), 'site')} / 8"),
        ),
    ]
    return board(
        "Sites",
        "Hit ratios, traffic and the viewers' quality for each site, with the policy that it runs.",
        {
            "Policies": [policies],
            "Caching": caching,
            "Viewers": [*quality.start_up(), *quality.rebuffering(), quality.picture()[0], quality.unfinished()],
        },
        [choice("site", "Site", "vodring_cache_capacity_bytes")],
    )
