"""A trace that was not played whole, or that did not say all that a view needs."""

from collections.abc import Iterator

from vodring_lab.results.files import Result
from vodring_lab.results.settling import warmup_of

_DRAWN = {
    "size": "The trace gives no sizes, so they were drawn from [catalog]. If it has them, set workload.columns.size.",
    "proxy": "The trace does not say where viewers were, so they were spread over the proxies at random. "
    "If it does, set workload.columns.proxy.",
    "watched": "The trace does not say how much was watched, so workload.watch decided that. "
    "If it does, set workload.columns.watched.",
    "time": "The trace gives no times, so arrivals were drawn at workload.rate. If it has them, set workload.columns.time.",
    "duration": "The trace gives no durations, so they follow from catalog.bitrate. Set that to your videos' bit rate.",
}


def cut_short(result: Result) -> Iterator[str]:
    limit, views = result["scenario"]["workload"].get("views"), result.get("trace", {}).get("views")
    if limit and views and (played := warmup_of(result) + limit) < views:
        yield (
            f"Only {played:,} of the trace's {views:,} views were played, because workload.views is {limit}. "
            "Remove that key (--set workload.views=) to play them all."
        )


def drawn(result: Result) -> Iterator[str]:
    for name in result.get("trace", {}).get("drawn", ()):
        yield _DRAWN.get(name, f"The trace gives no {name}, so that was drawn. If it does, set workload.columns.")
