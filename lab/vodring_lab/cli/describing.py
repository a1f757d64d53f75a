"""What `vodring check` says of a scenario, and of the trace that it replays."""

import itertools
import json
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

from vodring.model.catalog import Catalog
from vodring.nodes.setup import GroupSetup
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration, about_size, write_size
from vodring.scenario.viewers import ViewerKind, shares_of
from vodring_lab.experiment import Experiment
from vodring_lab.results.wording import about_bitrate
from vodring_loadgen.traces.repairs import printable
from vodring_loadgen.workload.visit import Visit

Part = tuple[str, list[str]]
"""A heading, and its lines."""

_MOST = 12  # sites, edges or kinds of viewer
_FIRST_VIEWS = 5


def describe(experiment: Experiment) -> Iterator[str]:
    trace = experiment.audience.trace
    for heading, lines in (*(_trace(trace, experiment) if trace else ()), *_scenario(experiment)):
        yield from (f"  {'' if place else heading:<8} {line}" for place, line in enumerate(lines))


def default_network(experiment: Experiment) -> str:
    """For a log that was given in place of a scenario, whose user has not seen what it is replayed on."""
    site, proxies = experiment.setup.groups[0], sum(site.proxies for site in experiment.scenario.groups)
    return (
        f"Replaying on {_count(proxies, 'proxy', 'proxies')}: {_caches(site)}; {_caching(site)}.\n"
        "To describe your own caches, add options like --set network.proxy_cache=500GB --set caching.policy=lru."
    )


def _scenario(experiment: Experiment) -> Iterator[Part]:
    scenario, setup, audience = experiment.scenario, experiment.setup, experiment.audience
    nodes, groups = len(setup.topology.nodes), setup.groups
    yield "videos", list(_videos(setup.catalog, scenario))
    if scenario.sites:
        yield "network", [f"{nodes} nodes at {_count(len(groups), 'site')}"]
        width = max(len(group.name) for group in groups)
        sites = (
            f"{group.name:<{width}}  {_count(site.proxies, 'proxy', 'proxies')}; {_caches(group)}; {_caching(group)}"
            + ("" if audience.trace else f"; {site.rate * site.proxies * 3600:,.0f} views an hour")
            for site, group in zip(scenario.groups, groups, strict=True)
        )
        yield "sites", _first(sites, len(groups))
    else:
        yield "network", [f"{nodes} nodes; {_caches(groups[0])}"]
        yield "caching", [_caching(groups[0])]
    live = _span(audience.duration / scenario.live.speedup)
    viewers = [f"{audience.total:,} in {_span(audience.duration)}; live, they arrive in {live}"]
    if audience.most_warmup and audience.trace:
        viewers.append(f"the first of them warm the caches until the figures settle, {audience.most_warmup:,} at most")
    elif audience.most_warmup:
        viewers.append("before them, further viewers warm the caches until the figures settle")
    elif audience.warmup:
        viewers.append(f"the first {audience.warmup:,} warm the caches, and are not measured")
    yield "viewers", viewers + _first(map(_kind, scenario.viewers, shares_of(scenario.viewers)), len(scenario.viewers))
    logged = audience.trace["requests"] if audience.trace else 0
    requests = float(f"{experiment.requests:.2g}")
    later = " after the warm-up" if audience.most_warmup and not audience.trace else ""
    work = [f"about {requests:,.0f} requests{later}; a virtual run serves roughly a thousand a second"]
    if not logged and experiment.requests > 20 * audience.total:
        work.append(
            "--quick makes fewer" + ("" if setup.catalog.has_renditions else ", as does a longer workload.buffer")
        )
    yield "work", work


def _videos(catalog: Catalog, scenario: Scenario) -> Iterator[str]:
    if not catalog.has_renditions:
        yield f"{len(catalog):,}, {about_size(catalog.total_bytes)} in all"
        return
    titles = list(catalog.titles())
    adaptive = [title for title in titles if title.renditions[0].segments]
    plain = f" and {_count(len(titles) - len(adaptive), 'plain video')}" if len(adaptive) < len(titles) else ""
    yield f"{_count(len(adaptive), 'title')}{plain}, {about_size(catalog.total_bytes)} in all"
    fewest, most = (pick(len(title.renditions) for title in adaptive) for pick in (min, max))
    ladders = {title.byte_rates for title in adaptive}
    if len(ladders) == 1 and most <= _MOST:
        rates = ", ".join(map(_bit_rate, ladders.pop()))
    else:
        rates = f"{_bit_rate(min(map(min, ladders)))} to {_bit_rate(max(map(max, ladders)))}"
    cut = adaptive[0].renditions[0].segments
    segment = f", in segments of {about_duration(cut.duration(0))}" if cut else ""
    yield f"{f'{fewest} to ' if fewest < most else ''}{_count(most, 'rendition')} each, at {rates}{segment}"
    if not (scenario.workload.trace or any(kind.abr for kind in scenario.viewers)):
        yield f'players choose among them by the rule "{scenario.workload.abr}"'


def _caches(group: GroupSetup) -> str:
    tracker = f"each tracker {about_size(group.tracker_capacity)}" if group.tracker_capacity else "no tracker cache"
    return f"each proxy caches {about_size(group.proxy_capacity)}, {tracker}"


def _slice(size: int) -> str:
    """As it was written if that is a round number, since "4.19 MB" does not look like 4MiB."""
    round_number = re.fullmatch(r"([0-9]{1,3})([A-Za-z]+)", write_size(size))
    return " ".join(round_number.groups()) if round_number else about_size(size)


def _caching(group: GroupSetup) -> str:
    cut = (
        "" if not group.slice else " by segment" if group.slice == "segment" else f" in slices of {_slice(group.slice)}"
    )
    admitted = f", from request {group.caching.admit_after} on" if group.caching.admit_after > 1 else ""
    return f'{group.caching.policy}{cut}{admitted}, with sharing = "{group.sharing_name}"'


def _kind(kind: ViewerKind, share: float) -> str:
    link = "the rate of [links.access]" if kind.rate is None else _bit_rate(kind.rate)
    link = (
        f"the link trace {kind.trace.name}" if kind.trace else f"the {kind.profile} profile" if kind.profile else link
    )
    delay = f", {about_duration(kind.delay)} away" if kind.delay else ""
    rule = f', choosing by "{kind.abr}"' if kind.abr else ""
    return f"{share:>4.0%} {kind.name}, on {link}{delay}{rule}"


def _trace(trace: dict[str, Any], experiment: Experiment) -> Iterator[Part]:
    what = "a log of requests" if trace["kind"] == "requests" else "a table of views"
    files = f", in {trace['files']:,} files" if trace["files"] > 1 else ""
    yield "format", [f"{trace['format']}: {what}{files}"]
    used = (name if name.lower() == role else f"{name} as {role}" for role, name in trace["columns"].items())
    yield "used", [", ".join(used)]
    ignored = trace["ignored"]
    yield "ignored", [", ".join(ignored[:40]) + (f" and {len(ignored) - 40} more" if ignored[40:] else "") or "none"]
    skipped = [f"{rows:,} skipped, as {why}" for why, rows in trace["skipped"].items()]
    yield "rows", [f"{trace['rows']:,}{'' if skipped else ', none skipped'}", *skipped]
    since = f", from {trace['start'].replace('T', ' ').replace('+00:00', ' UTC')}" if trace["start"] else ""
    span = f" over {_span(trace['seconds'])}" if trace["seconds"] else ""
    yield "views", [f"{_count(trace['views'], 'view')} of {_count(trace['videos'], 'video')}{span}{since}"]
    first = itertools.islice(experiment.audience.visits(), _FIRST_VIEWS)
    yield "first", [f"{visit.time:>7,.1f} s  {visit.proxy}  {_view(visit)}" for visit in first]
    if "hit_ratio" in trace:
        of_bytes = f" and {trace['byte_hit_ratio']:.1%} of the bytes" if "byte_hit_ratio" in trace else ""
        yield "hits", [f"the log's own: {trace['hit_ratio']:.1%} of the requests{of_bytes}"]
    if edges := trace["edges"]:
        lines = [", ".join(_first((f"{name} ({views:,})" for name, views in edges.items()), len(edges)))]
        named = all(name.isdigit() or name.lower().startswith("proxy-") or len(name) > 64 for name in edges)
        if 1 < len(edges) <= _MOST and not named and not experiment.scenario.sites:
            names = {name.casefold(): json.dumps(name, ensure_ascii=False) for name in sorted(edges)}
            sites = ",".join(f"{{name={name}}}" for name in names.values())
            lines.append(f"for a site each, add --set {shlex.quote(f'sites=[{sites}]')}")
        yield "edges", lines


def _view(visit: Visit) -> str:
    video, requests = visit.video, visit.requests
    fetched = about_size(sum(end - start for *_, start, end in requests or visit.parts))
    if visit.title and requests:
        renditions = _count(len({request.video.id for request in requests}), "rendition")
        return f"{printable(visit.title.id)}: {_count(len(requests), 'segment')} of {renditions}, {fetched}"
    spans = ""
    if len(requests) > 1 or (requests and requests[0].start):
        first, end = min(request.start for request in requests), max(request.end for request in requests)
        spans = f", in {_count(len(requests), 'range')} within bytes {first:,} to {end - 1:,}"
    return f"{printable(video.title or video.id)}: {fetched} of {about_size(video.size)}{spans}"


def _first(lines: Iterable[str], count: int) -> list[str]:
    return [*itertools.islice(lines, _MOST), *([f"and {count - _MOST:,} more"] if count > _MOST else [])]


def _count(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or f'{one}s'}"


def _span(seconds: float) -> str:
    return f"{seconds / 86400:,.1f} days" if seconds >= 3 * 86400 else about_duration(seconds)


def _bit_rate(byte_rate: float) -> str:
    return about_bitrate(byte_rate * 8)
