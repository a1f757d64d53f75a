"""A run that did not play what the user gave: part of a trace, drawn values, steering, or long strides."""

from collections.abc import Iterator

from vodring_lab.results.events import describe, events_of
from vodring_lab.results.files import Result
from vodring_lab.results.settling import warmup_of

_DRAWN = {
    "size": "The trace gives no sizes, so they were drawn from [catalog]. If it has them, set workload.columns.size.",
    "proxy": "The trace does not say where viewers were, so they were spread over the proxies at random. "
    "If it does, set workload.columns.proxy.",
    "watched": "The trace does not say how much was watched, so workload.watch decided that. "
    "If it does, set workload.columns.watched.",
    "time": "The trace gives no times, so arrivals were drawn at workload.rate. "
    "If it has them, set workload.columns.time.",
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


def guessed(result: Result) -> Iterator[str]:
    for guess in result.get("trace", {}).get("guessed", ()):
        yield f"In the trace, {guess['what']}; {guess['advice']}."


def steered(result: Result) -> Iterator[str]:
    if orders := [describe(event) for event in events_of(result) if event.get("steered")]:
        listed = "; ".join(orders[:3]) + f"; and {len(orders) - 3} more" * (len(orders) > 3)
        yield (
            f"Somebody broke or changed the network during the run ({listed}), so the figures are not those of the "
            "scenario alone. To repeat this run, write that as [[faults]] or [[changes]]."
        )


def quick(result: Result) -> Iterator[str]:
    facts = result.get("quick", {})
    if reason := facts.get("reason"):
        yield f"The run was exact, not quick: {reason.rstrip('.')}. Its figures stand; leave out --quick."
    yield from facts.get("doubts", ())
