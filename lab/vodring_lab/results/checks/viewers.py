"""Views that did not get their video, or did not get to play."""

from collections import Counter
from collections.abc import Iterator

from vodring_lab.results.events import events_of
from vodring_lab.results.files import Result

BROKEN = 0.01  # of the views; from this share of rejected and failed ones on, runs are not ranked by their traffic
_OUTAGES = ("crash", "hang", "cut", "death", "restart")


def unserved_share(result: Result) -> float:
    return float((result["rejected"] + result["failed"]) / max(1, result["views"]))


def unserved(result: Result) -> Iterator[str]:
    views = result["views"]
    for outcome in sorted(("failed", "rejected"), key=lambda outcome: -result[outcome]):
        if count := result[outcome]:
            what = f"{count:,} of {views:,} views " + ("failed" if outcome == "failed" else "were rejected")
            effect = ", so the ratios and the origin's traffic leave out what they would have fetched"
            why = _why_failed(result) if outcome == "failed" else _why_rejected(result)
            yield f"{what}{effect if count >= BROKEN * views else ''}. {why}"


def _why_failed(result: Result) -> str:
    errors: dict[str, int] = result["errors"]
    not_busy = Counter({error: count for error, count in errors.items() if not error.startswith("busy")})
    if not_busy.total() * 2 < result["failed"]:
        return _why_rejected(result)
    error = not_busy.most_common(1)[0][0]
    refused = " answered 4" in error and "targets" not in result
    mend = "Check that the origin has that file, and lets us read it." if refused else ""
    return f'The most common cause was "{error}". {mend or _mend(result, error.partition(": ")[2])}'


def _mend(result: Result, node: str) -> str:
    if "targets" in result:
        return "Check the server at --target, or raise workload.patience if it is only slow."
    outages = [event for event in events_of(result) if event["kind"] in _OUTAGES]
    at_proxies = [event for event in outages if event["target"].startswith("proxy-") and "/" not in event["target"]]
    if not result["scenario"]["workload"].get("failover") and node in (event["target"] for event in at_proxies):
        return "Set workload.failover = true to let viewers go on at another proxy."
    if outages:
        targets = dict.fromkeys(event["target"] for event in [e for e in outages if e not in at_proxies] or outages)
        scheduled = any(fault["target"] in targets for fault in result["scenario"]["faults"])
        mend = "shorten or remove that in [[faults]]" if scheduled else "run again when the network is whole"
        return f"There was an outage of {', '.join(list(targets)[:3])}; {mend}."
    return "If a node was down, set workload.failover = true; if links are only slow, raise workload.patience."


def _why_rejected(result: Result) -> str:
    if "targets" in result:
        return "The server at --target was busy; lower workload.rate."
    network, refusals = result["scenario"]["network"], Counter[str]()
    for node in result["nodes"].values():
        for shortage in ("streams", "bandwidth"):
            key = f"{node['role']}_{shortage}"
            key = "disk.rate" if key == "proxy_streams" and key not in network else key
            refusals[f"network.{key}"] += node["rejections"].get(shortage, 0)
        refusals["caching.intervals"] += node["rejections"].get("buffer", 0)
    if not refusals.total():
        return "A node was at its limit of connections; raise limits.connections, or lower workload.rate."
    return f"Nodes were at their limit; raise {refusals.most_common(1)[0][0]}, or lower workload.rate."


def corrupt(result: Result) -> Iterator[str]:
    if result["corrupt"]:
        yield (
            f"{result['corrupt']:,} views got a wrong byte; views.csv lists them. "
            "Check that the servers and the load use the same [catalog], seed and live.shrink."
        )


def stopped(result: Result) -> Iterator[str]:
    if not result["complete"]:
        yield f"The run was stopped early: these are the {result['views']:,} measured views that had ended."
