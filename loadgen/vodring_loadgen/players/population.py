"""Gives each view its kind of viewer and its access link. Both follow from the seed and the view's number alone."""

import itertools
import random
from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

from vodring.errors import InputError
from vodring.model.topology import Topology
from vodring.scenario import Scenario
from vodring.scenario.viewers import ViewerKind, shares_of
from vodring_loadgen.players.access.formats import read_trace
from vodring_loadgen.players.access.link import AccessLink
from vodring_loadgen.players.access.profiles import profile
from vodring_loadgen.players.access.trace import LinkTrace, Period
from vodring_loadgen.workload.visit import Visit


class Viewer(NamedTuple):
    kind: str
    abr: str
    link: AccessLink | None  # None where the proxy emulates [links.access]
    latency: float  # seconds for a round trip over [links.access]


class Population:
    """Raises InputError for a trace that cannot be read."""

    def __init__(self, scenario: Scenario) -> None:
        self.topology = topology = Topology.of(scenario)
        self._scenario = scenario
        self._access = {proxy: scenario.groups[topology.group_index(proxy)].links.access for proxy in topology.proxies}
        self._bounds = list(itertools.accumulate(shares_of(scenario.viewers)))
        self._traces = [
            _trace_of(kind, f"{scenario.source}: viewers[{place}].trace")
            for place, kind in enumerate(scenario.viewers, 1)
        ]

    def viewer(self, visit: Visit, arrived: float) -> Viewer:
        scenario, access = self._scenario, self._access[visit.proxy]
        latency = 2 * access.delay if scenario.live.emulate_links else 0.0
        if not scenario.viewers:
            return Viewer("", scenario.workload.abr, None, latency)
        rng = random.Random(f"viewer {scenario.seed} {visit.number}")
        index = bisect_right(self._bounds, rng.random() * self._bounds[-1])
        kind, trace, link = scenario.viewers[index], self._traces[index], None
        if (trace or kind.delay is not None) and scenario.live.emulate_links:
            trace = trace or (_steady(access.rate) if access.rate else None)
            start = rng.random() * trace.duration if trace and kind.start is None else kind.start or 0.0
            fallback = None if trace and trace.has_latency else latency
            link = AccessLink(trace, start - arrived, fallback if kind.delay is None else 2 * kind.delay)
        return Viewer(kind.name, kind.abr or scenario.workload.abr, link, latency)


def _trace_of(kind: ViewerKind, key: str) -> LinkTrace | None:
    if kind.trace is None:
        return profile(kind.profile) if kind.profile else _steady(kind.rate) if kind.rate else None
    if kind.trace.name in ("mobile", "broadband") and not kind.trace.exists():
        raise InputError(f'{key}: there is no such file; for the built-in trace, write profile = "{kind.trace.name}"')
    return read_trace(kind.trace, key)


@lru_cache(maxsize=256)
def _steady(rate: float) -> LinkTrace:
    return LinkTrace([Period(1.0, rate, 0.0)], has_latency=False)
