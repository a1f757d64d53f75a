"""Everything that the nodes of one network agree on, worked out once from the scenario."""

import math
from collections.abc import Callable, Mapping

from vodring.errors import InputError
from vodring.model.catalog import Catalog
from vodring.model.topology import Topology
from vodring.policies.registry import choose_policy
from vodring.scenario import Scenario
from vodring.scenario.section import suggest
from vodring.sharing import STRATEGIES


class Setup:
    """Raises InputError for a scenario whose parts do not fit together."""

    def __init__(
        self, scenario: Scenario, catalog: Catalog, true_popularity: Callable[[], Mapping[str, float]] = dict
    ) -> None:
        network = scenario.network
        self.scenario = scenario
        self.catalog = catalog
        self.true_popularity = true_popularity
        self.topology = Topology(network.groups, network.proxies)
        self.policy, self.options = choose_policy(scenario)
        self.sharing_name = scenario.caching.sharing or self.policy.sharing
        self._check_sharing()
        self.sharing = STRATEGIES[self.sharing_name]
        self.proxy_capacity = network.proxy_cache.of(catalog.total_bytes)
        self.interval_capacity = int(self.proxy_capacity * scenario.caching.intervals)  # part of the above
        self.tracker_capacity = network.tracker_cache.of(catalog.total_bytes) if self.sharing.uses_tracker else 0
        # A slow access link holds back the sources behind it only if they send in small steps. Those cost time, so
        # they are taken only where that changes a figure: a long request that may be broken off, or holds a slot.
        workload = scenario.workload
        limits = (network.origin_streams, network.origin_bandwidth, network.tracker_streams, network.tracker_bandwidth)
        matters = any(limits) or workload.watch != "all" or workload.seeks > 0
        self.feels_slow_viewers = matters and bool(scenario.links.access.rate) and math.isinf(workload.buffer)
        check_faults(scenario, self.topology)

    def capacity(self, node: str) -> int:
        return {"origin": 0, "tracker": self.tracker_capacity, "proxy": self.proxy_capacity}[self.topology.role(node)]

    def _check_sharing(self) -> None:
        name, policy = self.sharing_name, self.scenario.caching.policy
        if name not in STRATEGIES:
            problem = f'unknown strategy "{name}"; {suggest(name, STRATEGIES)}'
        elif STRATEGIES[name].needs_whole_videos and not self.policy.whole_videos:
            problem = (
                f'"{name}" redirects a viewer to a peer for the whole video, but "{policy}" keeps parts of videos; '
                'use "tracker", or a whole-video policy'
            )
        elif self.policy.needs_sharing and name not in self.policy.needs_sharing:
            problem = (
                f'"{policy}" has the tracker place videos, which "{name}" does not provide for; '
                f"choose from {', '.join(self.policy.needs_sharing)}"
            )
        else:
            return
        raise InputError(f"{self.scenario.source}: caching.sharing: {problem}")


def check_faults(scenario: Scenario, topology: Topology) -> None:
    for number, fault in enumerate(scenario.faults, 1):
        where = f"{scenario.source}: faults[{number}]"
        if not topology.links_named(fault.target):
            targets = [*topology.nodes, *dict.fromkeys(topology.links.values()), *topology.links]
            hint = suggest(fault.target, targets)
            raise InputError(f'{where}.target: no node or link here is named "{fault.target}"; {hint}')
        if fault.kind in ("crash", "hang") and fault.target not in topology.nodes:
            raise InputError(f'{where}.kind: a link cannot {fault.kind}; use "cut" or "slow"')
