"""What the caches hold, and how that changes."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.boards.board import board, choice
from grafana.boards.panels import bars, chart
from grafana.boards.queries import bits_per_second, per_minute, rate, ratio, relabel

_TOP = (
    "The top titles are the catalogue's first ten, which a generated workload makes the most popular, and those that "
    "become popular later, such as a new release."
)


def _chosen(name: str, more: str = "") -> str:
    """The series of the caches that the two menus select."""
    return f'vodring_{name}{{role!="origin", site=~"$site", node=~"$node"{more and ", "}{more}}}'


def _fill(by: str) -> str:
    return f"sum by ({by}) ({_chosen('cache_filled_bytes')}) / (sum by ({by}) ({_chosen('cache_capacity_bytes')}) > 0)"


def _held(role: str) -> str:
    return _chosen("cache_video_ratio", f'role="{role}"')


def _prefix(role: str) -> dict[str, str]:
    """The mean over the caches that hold any of it, and 0 if none does."""
    holders = f"avg by (video) ({_held(role)} > 0)"
    return {"title {{video}}": f"{holders} or max by (video) ({_held(role)})"}


def _ranks() -> str:
    """With a leading zero, since Prometheus orders labels as text."""
    return relabel(f"avg by (rank) ({_chosen('cache_longest_run_bytes')})", rank=("rank", "(.)", "0$1"))


def _hits(name: str) -> str:
    return ratio(_chosen(name, 'source="local"'), _chosen(name), "node")


def build() -> Dashboard:
    fill = [
        bars(
            "How full each cache is",
            "Bytes held, over the cache's size. A proxy is an edge cache, and a tracker is its site's shield.",
            "percentunit",
            {"{{node}}": _fill("node")},
            width=8,
        ).max(1),
        chart(
            "Fill by site",
            "Bytes held in a site's caches, over their total size. A crash empties a cache, and shows as a step down.",
            "percentunit",
            {"site {{site}}": _fill("site")},
            width=8,
        ).max(1),
        chart(
            "Allocated and arrived",
            "The policy first allocates room, and the bytes arrive later. Intervals are bytes kept briefly for a "
            "viewer who follows another through the same video.",
            "decbytes",
            {
                "size": f"sum({_chosen('cache_capacity_bytes')})",
                "allocated": f"sum({_chosen('cache_reserved_bytes')})",
                "arrived": f"sum({_chosen('cache_filled_bytes')})",
                "intervals": f"sum({_chosen('cache_interval_bytes')})",
            },
            width=8,
        ),
    ]
    prefixes = [
        chart(
            "Prefix-1: the share of each top title at a proxy",
            "RPPCL keeps a title's opening (prefix-1) at the proxies, and makes it longer for a more popular title. "
            f"This is the mean over the proxies that hold any of it. With slices, it may be any parts. {_TOP}",
            "percentunit",
            _prefix("proxy"),
        ),
        chart(
            "Prefix-2: the share of each top title at a tracker",
            "RPPCL keeps the part that follows prefix-1 at the site's tracker, and the origin sends the rest. "
            f"This is the mean over the trackers that hold any of it. {_TOP}",
            "percentunit",
            _prefix("tracker"),
        ),
        chart(
            "Proxies that hold each top title",
            "RPPCL copies prefix-1 of a popular title to every proxy of a site. A less popular title stays at the "
            f"proxies where it is watched most. {_TOP}",
            "short",
            {"title {{video}}": f"sum by (video) ({_held('proxy')} > bool 0)"},
        ).decimals(0),
        chart(
            "Viewers of each top title",
            f"Views that are playing now at the chosen proxies. The prefixes follow this demand. {_TOP}",
            "short",
            {"title {{video}}": f"sum by (video) ({_chosen('video_viewers')})"},
        ),
        chart(
            "Longest prefixes",
            "The ten videos of which a cache holds the most, averaged over the chosen caches. Lines far apart mean "
            "that the policy gives popular videos much more room than the rest.",
            "decbytes",
            {"no. {{rank}}": _ranks()},
        ),
        chart(
            "Videos held",
            "Videos of which a cache holds any part. Each rendition of a title counts as one.",
            "short",
            {"{{node}}": f"sum by (node) ({_chosen('cache_videos')})"},
        ),
    ]
    written, prefetched = _chosen("cache_written_bytes_total"), _chosen("prefetched_bytes_total")
    slices = [
        chart(
            "Separate ranges per video",
            "The mean number of separate byte ranges that a cache holds of a video. It is 1 for prefixes and whole "
            "videos. With caching.slice it rises as the cached slices become more scattered.",
            "short",
            {"{{node}}": f"sum by (node) ({_chosen('cache_spans')}) / (sum by (node) ({_chosen('cache_videos')}) > 0)"},
        ),
        chart(
            "Written to each cache",
            "Bytes a second written into each cache. Writes wear out an SSD, and caching.admit_after reduces them.",
            "Bps",
            {"{{node}}": f"{bits_per_second(written, 'node')} / 8"},
        ),
        chart(
            "Bytes written per byte served",
            "Bytes written into the chosen caches, as a share of the bytes that they sent to viewers.",
            "percentunit",
            {"written": ratio(written, _chosen("served_bytes_total"))},
        ),
        chart(
            "Prefetch and waste",
            "Segments that proxies fetched ahead of their viewers, and the part that the viewer never asked for. "
            "Both are zero unless caching.prefetch_segments is set.",
            "bps",
            {
                "prefetched": bits_per_second(prefetched),
                "wasted": bits_per_second(_chosen("prefetch_wasted_bytes_total")),
            },
        ),
    ]
    changes = [
        chart(
            "Allocations, trims and evictions",
            "Changes a minute. An allocation gives a video room, a trim takes some of it back, and an eviction "
            "all of it.",
            "short",
            {"{{change}}": per_minute(_chosen("cache_changes_total"), "change")},
            width=8,
        ),
        chart(
            "Changes by cache",
            "Allocations, trims and evictions a minute in each cache. It falls as the policy settles, and rises when "
            "popularity shifts.",
            "short",
            {"{{node}}": per_minute(_chosen("cache_changes_total"), "node")},
            width=8,
        ),
        chart(
            "Time spent in the policy",
            "The share of real time that a node spends in its policy's code, during which it serves nobody.",
            "percentunit",
            {"{{node}}": rate(_chosen("policy_seconds_total"), "node")},
            width=8,
        ),
    ]
    gains = [
        chart(
            "Hit ratio by proxy",
            "The share of a proxy's views that started from its own cache.",
            "percentunit",
            {"{{node}}": _hits("starts_total")},
            width=8,
        ).max(1),
        chart(
            "Byte hit ratio by proxy",
            "The share of the bytes that a proxy sent to its viewers that came from its own cache.",
            "percentunit",
            {"{{node}}": _hits("served_bytes_total")},
            width=8,
        ).max(1),
        chart(
            "Shared transfers",
            "A miss starts a transfer from upstream. If the same bytes are already on their way, it joins that "
            "transfer instead (request collapsing). Both are counted per minute.",
            "short",
            {"begun": per_minute(_chosen("transfers_total")), "joined": per_minute(_chosen("transfer_joins_total"))},
            width=8,
        ),
    ]
    return board(
        "Caches",
        "How full the caches are, how much of the popular videos they hold, and how often that changes.",
        {
            "Fill": fill,
            "Top titles: RPPCL at work": prefixes,
            "Slices and writes": slices,
            "Changes": changes,
            "Hits": gains,
        },
        [
            choice("site", "Site", "vodring_cache_capacity_bytes"),
            choice("node", "Cache", 'vodring_cache_capacity_bytes{site=~"$site"}'),
        ],
    )
