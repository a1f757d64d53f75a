"""A run's report. It needs only the headline keys of result.json, and leaves out what an older or foreign one lacks."""

from collections import Counter
from typing import Any

from vodring.scenario.units import about_duration
from vodring_lab.export.formats import to_toml
from vodring_lab.report import run_charts
from vodring_lab.report.page import render
from vodring_lab.results.result import Result
from vodring_loadgen.tally import ratio

_MOST_CACHES = 42
_MOST_VIDEOS = 24
_MOST_LINKS = 6
_MOST_CAUSES = 6
_LINK_KINDS = {
    "wan": "origin to tracker",
    "metro": "tracker to tracker",
    "lan": "within a group",
    "access": "to viewers",
}


def draw(result: Result) -> str:
    links = sorted(result.get("links") or (), key=lambda link: (-(link["use"] or 0), -link["bytes"]))
    return render(
        "run.html",
        title=f"{result.get('name', 'run')}, {'live' if result['mode'] == 'live' else 'in virtual time'}",
        finding=finding(result),
        result=result,
        subject=_subject(result),
        bound=result.get("best_fixed_placement"),
        sources=run_charts.SOURCES,
        charts=run_charts.draw_all(result),
        holds=_holds(result.get("nodes") or {}),
        link_kinds=_link_kinds(links),
        busiest=[link for link in links if link["bytes"] and link["kind"] != "access"][:_MOST_LINKS],
        errors=Counter(result.get("errors", {})).most_common(_MOST_CAUSES),
        scenario=to_toml(result.get("scenario", {})),
    )


def _subject(result: Result) -> str:
    if "targets" in result:
        return ", ".join(result["targets"])
    return str(result.get("scenario", {}).get("caching", {}).get("policy", "the network")).rpartition(":")[2]


def finding(result: Result) -> str:
    views, offload, subject = result["views"], result["origin_offload"], _subject(result)
    ended = "The run broke" if result.get("error") else "" if result.get("complete", True) else "The run was stopped"
    if not views:
        return f"{ended} before any measured view had ended." if ended else "No view was measured."
    if not result["viewer_bytes"]:
        sentence = f"{subject} delivered nothing to its {views:,} viewers"
    else:
        if offload is None:
            sentence = f"{subject} served {result['byte_hit_ratio']:.0%} of the viewers' bytes from cache"
        elif offload < -0.005:
            sentence = f"{subject} made the origin send {-offload:.0%} more than the viewers received"
        else:
            sentence = f"{subject} spared the origin {max(0, offload):.0%} of the viewers' bytes"
        where = "a cache" if "targets" in result else "their own proxy"
        sentence += f"; {result['hit_ratio']:.0%} of {views:,} views started from {where}"
        if result["wait_seconds"]["mean"]:
            sentence += f", and the mean wait was {about_duration(result['wait_seconds']['mean'])}"
    sentences = [f"{ended} early. Until then, {sentence}" if ended else sentence]
    troubles = {"rejected": "rejected", "failed": "failed", "corrupt": "with a wrong byte"}
    if trouble := ", ".join(f"{result[key]:,} {words}" for key, words in troubles.items() if result[key]):
        sentences.append(f"Views in trouble: {trouble}")
    if result["stall_ratio"] >= 0.01:
        sentences.append(f"Stalls added {result['stall_ratio']:.0%} to the time watched")
    return ". ".join(sentences) + "."


def _holds(nodes: dict[str, Any]) -> dict[str, Any] | None:
    """The videos that take the most room, against the caches, group by group."""
    caches = {name: node for name, node in nodes.items() if node.get("capacity") and "holds" in node}
    if not caches:
        return None
    names = sorted(caches, key=lambda name: [int(number) for number in name.split("-")[1:]])[:_MOST_CACHES]
    held: Counter[str] = Counter()
    for name in names:
        held.update({video: sum(b - a for a, b in hold["spans"]) for video, hold in caches[name]["holds"].items()})

    def spans(hold: dict[str, Any] | None) -> list[tuple[float, float]]:
        return [(ratio(a, hold["size"]), ratio(b - a, hold["size"])) for a, b in hold["spans"]] if hold else []

    return {
        "caches": {name: caches[name] for name in names},
        "more_caches": len(caches) - len(names),
        "videos": {
            video: [spans(caches[name]["holds"].get(video)) for name in names]
            for video, size in held.most_common(_MOST_VIDEOS)
            if size
        },
    }


def _link_kinds(links: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """`links` has the busiest first."""
    kinds = ((kind, [link for link in links if link["kind"] == kind]) for kind in _LINK_KINDS)
    return [
        {"kind": kind, "joins": _LINK_KINDS[kind], "bytes": sum(link["bytes"] for link in some), "use": some[0]["use"]}
        for kind, some in kinds
        if some
    ]
