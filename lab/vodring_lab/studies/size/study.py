"""One sizing for each policy, played in rounds so that the policies share the machine's cores or a cluster."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vodring.errors import InputError, RunError
from vodring.scenario import Scenario, scenario_from
from vodring.scenario.units import write_size
from vodring_lab.experiment import Experiment, prepare
from vodring_lab.results.checks import inputs
from vodring_lab.results.checks.viewers import BROKEN, unserved_share
from vodring_lab.results.files import Result
from vodring_lab.results.findings import distinct_findings
from vodring_lab.results.intervals import estimate
from vodring_lab.runs.quick.method import QuickMethod
from vodring_lab.studies.batch import run_batch
from vodring_lab.studies.size.estimate import estimate_offloads
from vodring_lab.studies.size.search import Point, Search

_MOST_EXACT_REQUESTS = 2_000_000  # or slices, in one run; above it, runs are quick unless the user says otherwise


@dataclass
class Sizing:
    """For one policy, or one combination of settings."""

    name: str
    values: Mapping[str, Any]
    scenario: Scenario
    search: Search
    catalog_bytes: int
    sized_proxies: int
    notes: list[str] = field(default_factory=list)
    input_warnings: list[str] = field(default_factory=list)  # those that a run would give too

    def scenario_at(self, size: int, seed: int) -> Scenario:
        settings = {"network.proxy_cache": write_size(size), "seed": self.scenario.seed + seed}
        return scenario_from(self.scenario.to_dict(), settings, self.scenario.source)


def plan(
    name: str,
    values: Mapping[str, Any],
    scenario: Scenario,
    target: float | None,
    quick: bool | None,
    like: Experiment | None,
) -> tuple[Sizing, Experiment]:
    """`like` has the same viewers, which spares reading a log again."""
    if target is None and scenario.costs is None:
        raise InputError(
            "say which offload to reach, like --offload 80%, or give the scenario [costs] to find the cheapest size"
        )
    if scenario.catalog.origin and not scenario.catalog.paths:
        raise InputError(f"{scenario.source}: catalog.paths: list the origin's videos, so that their sizes are known")
    scenario, notes = _with_free_sizes(scenario)
    audience = (like or prepare(scenario)).audience
    experiment = Experiment.of(scenario, audience)
    if quick is None:
        quick = scenario.workload.quick or max(experiment.requests, experiment.slices) > _MOST_EXACT_REQUESTS
    if quick and not (method := QuickMethod(experiment)).used:
        quick = False
        notes += [f"The runs are exact, not quick: {method.reason}."] if method.reason else []
    warmed: dict[str, Any] = {"workload.quick": quick}
    if not (scenario.workload.trace and audience.warmup):  # how much of a log to measure is the user's choice
        warmed["workload.warmup"] = "auto"
    own = {*(scenario.network.node_caches or ())}
    for site, members in zip(scenario.sites, experiment.setup.topology.members.values(), strict=False):
        own.update(members if site.proxy_cache else ())
    sized = sum(proxy not in own for proxy in experiment.setup.topology.proxies)
    if not sized:
        raise InputError(
            f"{scenario.source}: network.node_caches: every proxy has its own size, so none is left to find"
        )
    search = Search(estimate_offloads(experiment), target, scenario.costs is not None)
    scenario = scenario_from(scenario.to_dict(), warmed, scenario.source)
    total = audience.catalog.total_bytes
    return Sizing(name, values, scenario, search, total, sized, notes, _input_warnings(experiment)), experiment


def _input_warnings(experiment: Experiment) -> list[str]:
    audience = experiment.audience
    facts = {"scenario": experiment.scenario.to_dict(), "trace": audience.trace or {}, "warmup_views": audience.warmup}
    return [*inputs.cut_short(facts), *inputs.drawn(facts), *inputs.guessed(facts), *experiment.warnings]


def _with_free_sizes(scenario: Scenario) -> tuple[Scenario, list[str]]:
    if any(key.endswith("proxy_cache") for change in scenario.changes for key in change.settings):
        raise InputError(f"{scenario.source}: changes: a change sets the proxies' cache size; remove it to find a size")
    fixed = [site.name for site in scenario.sites if site.proxy_cache]
    if len(fixed) < len(scenario.sites) or not fixed:
        return scenario, [f"These sites keep their own proxy_cache: {', '.join(fixed)}."] if fixed else []
    table = scenario.to_dict()
    for site in table["sites"]:
        del site["proxy_cache"]
    note = "Every site has its own proxy_cache, so one size is sought in place of them all; remove theirs to use it."
    return scenario_from(table, None, scenario.source), [note]


def confirm(
    sizings: Sequence[Sizing],
    folder: Path,
    seeds: int,
    jobs: int | None,
    cluster: str | None,
    on_point: Callable[[Sizing, Point], object],
) -> None:
    """Runs until every search has ended. Finished runs are kept in `folder`, and found there again."""
    going = list(sizings)
    while round_ := [(sizing, size) for sizing in going if (size := sizing.search.next_size()) is not None]:
        going = [sizing for sizing, _ in round_]
        scenarios = [sizing.scenario_at(size, seed) for sizing, size in round_ for seed in range(seeds)]
        results: dict[int, Result] = {}
        with closing(run_batch(scenarios, folder, jobs=jobs, cluster=cluster, title=None)) as batch:
            for run in batch:
                if run.result is None:
                    sizing, size = round_[run.index // seeds]
                    raise RunError(f"{sizing.name} with a cache of {write_size(size)}: {run.error}")
                results[run.index] = run.result
        for number, (sizing, size) in enumerate(round_):
            point = _point(size, [results[number * seeds + seed] for seed in range(seeds)])
            sizing.search.points[size] = point
            on_point(sizing, point)


def _point(size: int, results: Sequence[Result]) -> Point:
    first = results[0]
    costs = [result["cost"] for result in results if result.get("cost")]
    return Point(
        size,
        estimate(result["origin_offload"] for result in results),
        all(unserved_share(result) < BROKEN for result in results),
        distinct_findings(result["findings"] for result in results),
        {key: statistics.mean(cost[key] for cost in costs) for key in costs[0]} if costs else None,
        first["views"],
        first["warmup_views"],
    )
