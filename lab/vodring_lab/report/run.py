"""A run's report. It needs only the headline keys of result.json, and leaves out what an older or foreign one lacks."""

from collections import Counter
from functools import partial
from typing import Any

from vodring.scenario.units import about_duration
from vodring_lab.export.formats import to_toml
from vodring_lab.report import run_charts
from vodring_lab.report.holdings import holdings
from vodring_lab.report.page import render
from vodring_lab.results.checks.viewers import BROKEN, unserved_share
from vodring_lab.results.files import Result
from vodring_lab.results.findings import Finding, findings_of
from vodring_lab.results.wording import about_bitrate, breakdown, interval_of, subject

_TOO_BROKEN = 0.2  # of the views; with more of them lost, the opening sentence gives no ratio
_CAUTIONS = {
    "unused-cache": "Much of the cache stayed unused.",
    "trace-cut": "Only part of the trace was played.",
    "machine": "This machine could not keep up.",
}
_MOST_LINKS = 6
_MOST_CAUSES = 6
_LINK_KINDS = {
    "wan": "origin to tracker",
    "metro": "tracker to tracker",
    "lan": "within a site",
    "access": "to viewers",
}


def draw(result: Result) -> str:
    links = sorted(result.get("links") or (), key=lambda link: (-(link["use"] or 0), -link["bytes"]))
    title = f"{result.get('name', 'run')}, {'live' if result['mode'] == 'live' else 'in virtual time'}"
    findings, lossy = findings_of(result), unserved_share(result) >= BROKEN
    return render(
        "run.html",
        title=title,
        finding=headline(result, findings),
        warnings=[finding.text for finding in findings],
        result=result,
        subject=subject(result),
        interval=partial(interval_of, result),
        by_site=breakdown(result, "by_site"),
        by_viewers=breakdown(result, "by_viewers"),
        lossy=lossy,
        bound=None if unserved_share(result) >= _TOO_BROKEN else result.get("best_fixed_placement"),
        sources=run_charts.SOURCES,
        charts=run_charts.draw_all(result),
        holds=holdings(result),
        link_kinds=_link_kinds(links),
        busiest=[link for link in links if link["bytes"] and link["kind"] != "access"][:_MOST_LINKS],
        errors=Counter(result.get("errors", {})).most_common(_MOST_CAUSES),
        scenario=to_toml(result.get("scenario", {})),
    )


def headline(result: Result, findings: list[Finding]) -> str:
    """What undermines the figures, and then the figures."""
    views = result["views"]
    ended = "The run broke" if result.get("error") else "" if result.get("complete", True) else "The run was stopped"
    if not views:
        return f"{ended} before any measured view had ended." if ended else "No view was measured."
    troubles = {"failed": "failed", "rejected": "were rejected", "corrupt": "got a wrong byte"}
    sentences = [f"{result[key]:,} of {views:,} views {words}." for key, words in troubles.items() if result[key]]
    if unserved_share(result) >= _TOO_BROKEN:
        return " ".join([*sentences, "The ratios below cover only what was delivered."])
    for kind, text in dict(findings).items():
        if kind == "unsettled":
            sentences.append("The caches were still filling." if "filling" in text else "Offload was still climbing.")
        elif kind in _CAUTIONS:
            sentences.append(_CAUTIONS[kind])
    opening = f"{ended} early. Until then, " if ended else "In this run, " if sentences else ""
    sentences.append(f"{opening}{_figures(result)}.")
    if result["stall_ratio"] >= 0.01:
        sentences.append(f"Rebuffering added {result['stall_ratio']:.0%} to the time watched.")
    return " ".join(sentences)


def _figures(result: Result) -> str:
    offload, name = result["origin_offload"], subject(result)
    if not result["viewer_bytes"]:
        return f"{name} delivered nothing to its {result['views']:,} viewers"
    if offload is None:
        sentence = f"{name} served {result['byte_hit_ratio']:.0%} of the viewers' bytes from cache"
    elif offload < -0.005:
        sentence = f"{name} made the origin send {-offload:.0%} more than the viewers received"
    else:
        sentence = f"{name} gave an origin offload of {max(0, offload):.0%}"
    where = "a cache" if "targets" in result else "their own proxy"
    sentence += f"; {result['hit_ratio']:.0%} of {result['views']:,} views started from {where}"
    if "quality" in result:
        return f"{sentence}, and the mean bit rate was {about_bitrate(result['quality']['mean_bitrate'])}"
    wait = result["wait_seconds"]["mean"]
    return f"{sentence}, and the mean start-up time was {about_duration(wait)}" if wait else sentence


def _link_kinds(links: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """`links` has the busiest first."""
    kinds = ((kind, [link for link in links if link["kind"] == kind]) for kind in _LINK_KINDS)
    return [
        {"kind": kind, "joins": _LINK_KINDS[kind], "bytes": sum(link["bytes"] for link in some), "use": some[0]["use"]}
        for kind, some in kinds
        if some
    ]
