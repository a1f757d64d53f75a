"""What `vodring check` says of a scenario, and of the trace that it replays."""

import itertools
import json
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

from vodring.model.catalog import Catalog
from vodring.nodes.setup import GroupSetup
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration, about_size
from vodring.scenario.viewers import ViewerKind, shares_of
from vodring_lab.experiment import Experiment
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
    if audience.most_warmup:
        where = "of which the first" if audience.trace else "after a warm-up of"
        viewers.append(f"{where} {audience.most_warmup:,} at most{' warm the caches' if audience.trace else ''}")
    yield "viewers", viewers + _first(map(_kind, scenario.viewers, shares_of(scenario.viewers)), len(scenario.viewers))
    logged = audience.trace["requests"] if audience.trace else 0
    cost = [f"about {max(logged, audience.total) if logged else experiment.requests:,.0f} requests; "]
    cost[0] += "virtual time does a few thousand a second"
    if not logged and experiment.requests > 20 * audience.total:
        cost.append(
            "--quick makes fewer" + ("" if setup.catalog.has_renditions else ", as does a longer workload.buffer")
        )
    yield "cost", cost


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
    return f"each proxy caches {about_size(group.proxy_capacity)}, each tracker {about_size(group.tracker_capacity)}"


def _caching(group: GroupSetup) -> str:
    cut = (
        ""
        if not group.slice
        else " by segment"
        if group.slice == "segment"
        else f" in slices of {about_size(group.slice)}"
    )
    admitted = f", from request {group.caching.admit_after} on" if group.caching.admit_after > 1 else ""
    return f"{group.caching.policy}{cut}{admitted}, with sharing {group.sharing_name}"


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
    return about_size(byte_rate * 8).replace("B", "bit/s")
