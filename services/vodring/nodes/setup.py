"""Everything that the nodes of one network agree on, worked out once from the scenario."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

from vodring.errors import InputError
from vodring.model.catalog import Catalog
from vodring.model.slicing import Slicing
from vodring.model.topology import Topology
from vodring.policies import Policy
from vodring.policies.registry import choose_policy
from vodring.scenario import Scenario
from vodring.scenario.changes import apply_change, by_moment, own_policies
from vodring.scenario.links import LinkSettings
from vodring.scenario.model import Group
from vodring.scenario.section import suggest
from vodring.scenario.units import about_duration
from vodring.sharing import STRATEGIES
from vodring.sharing.base import Cluster, Sharing


class GroupSetup:
    """One group's policy, sharing and caches."""

    def __init__(self, scenario: Scenario, group: Group, total_bytes: int, where: str) -> None:
        """`where` is the table that its keys are reported under."""
        caching = group.caching
        self.name = group.name
        self.caching = caching
        self.links = group.links
        self.policy, self.options = choose_policy(scenario, caching.policy, f"{where}.policy")
        self.sharing_name = caching.sharing or self.policy.sharing
        self._check_sharing(f"{scenario.source}: {where}.sharing")
        self.sharing = STRATEGIES[self.sharing_name]
        self.proxy_capacity = group.proxy_cache.of(total_bytes)
        self.tracker_capacity = group.tracker_cache.of(total_bytes) if self.sharing.tracker_caches else 0

    @property
    def slice(self) -> int | Literal["segment"] | None:
        """None also where the policy has no use for slices."""
        takes_slices = self.policy.takes_slices and self.policy.on_request is not Policy.on_request
        return self.caching.slice if takes_slices and self.caching.slice != "none" else None

    @property
    def hashed_by(self) -> Literal["slice", "video"] | None:
        if self.sharing.owner is Sharing.owner:
            return None
        return self.caching.hash_by if self.slice else "video"

    def _check_sharing(self, where: str) -> None:
        name, policy = self.sharing_name, self.caching.policy
        needs = self.policy.needs_sharing or [
            other for other, kind in STRATEGIES.items() if not (self.policy.manager and kind.has_parent)
        ]
        if name not in STRATEGIES:
            problem = f'unknown strategy "{name}"; {suggest(name, STRATEGIES)}'
        elif STRATEGIES[name].needs_whole_videos and (self.slice or not self.policy.whole_videos):
            problem = (
                f'"{name}" redirects a viewer to a peer for the whole video, but "{policy}" keeps parts of videos; '
                f'use "tracker", or {"remove caching.slice" if self.slice else "a whole-video policy"}'
            )
        elif name not in needs:
            problem = (
                f'"{policy}" has the tracker place videos, which "{name}" does not provide for; '
                f"choose from {', '.join(needs)}"
            )
        else:
            return
        raise InputError(f"{where}: {problem}")


class Setup:
    """Raises InputError for a scenario whose parts do not fit together."""

    def __init__(
        self,
        scenario: Scenario,
        catalog: Catalog,
        true_popularity: Callable[[], Mapping[str, float]] = dict,
        slice_run: int = 1,
    ) -> None:
        """With `slice_run`, policies and hashing take that many slices as one, which makes a quick run quicker."""
        self.catalog = catalog
        self.true_popularity = true_popularity
        self.slice_run = slice_run
        self.topology = Topology.of(scenario)
        self._successors: dict[str, Setup] = {}
        self._own_policies = own_policies(scenario)
        self._configure(scenario)
        check_faults(scenario, self.topology)
        changed = self
        for moment, settings in by_moment(scenario.changes).items():
            changed = changed.changed(settings, f"{scenario.source}: the change at {about_duration(moment)}")

    def changed(self, settings: Mapping[str, Any], where: str = "change") -> "Setup":
        """The same network with other links, cache sizes or policies. `settings` has dotted keys."""
        key = repr(sorted(settings.items()))
        if key not in self._successors:
            successor, scenario = copy.copy(self), apply_change(self.scenario, settings, self._own_policies, where)
            try:
                successor._configure(scenario)
            except InputError as error:
                raise InputError(f"{where}: {str(error).removeprefix(f'{scenario.source}: ')}") from None
            self._successors = {key: successor}  # the nodes of one process ask for the same one in turn
        return self._successors[key]

    def _configure(self, scenario: Scenario) -> None:
        network, catalog = scenario.network, self.catalog
        self.scenario = scenario
        self._successors = {}
        self.groups = [
            GroupSetup(scenario, group, catalog.total_bytes, _caching_table(scenario, place))
            for place, group in enumerate(scenario.groups)
        ]
        self._node_caches = {node: size.of(catalog.total_bytes) for node, size in (network.node_caches or {}).items()}
        for node in self._node_caches.keys() - self.topology.tracker_of:
            hint = suggest(node, self.topology.tracker_of)
            raise InputError(f'{scenario.source}: network.node_caches: no cache is named "{node}"; {hint}')
        # A slow access link holds back the sources behind it only if they send in small steps. Those cost time, so
        # they are taken only where that changes a figure: a long request that may be broken off, or holds a slot.
        workload = scenario.workload
        limits = (network.origin_streams, network.origin_bandwidth, network.tracker_streams, network.tracker_bandwidth)
        matters = any(limits) or workload.watch != "all" or workload.seeks > 0
        slow_access = any(group.links.access.rate for group in self.groups) or bool(scenario.viewers)
        self.feels_slow_viewers = matters and slow_access and math.isinf(workload.buffer)

    def group_of(self, node: str) -> GroupSetup:
        """The origin counts with the first group."""
        return self.groups[self.topology.group_index(node)]

    def capacity(self, node: str) -> int:
        """Bytes, with a proxy's intervals and front cache."""
        group, role = self.group_of(node), self.topology.role(node)
        if role == "proxy":
            return self._node_caches.get(node, group.proxy_capacity)
        caches = role == "tracker" and group.sharing.tracker_caches
        return self._node_caches.get(node, group.tracker_capacity) if caches else 0

    def interval_capacity(self, proxy: str) -> int:
        return int(self.capacity(proxy) * self.scenario.caching.intervals)

    def front_capacity(self, node: str) -> int:
        in_cluster = self.topology.role(node) == "proxy" and self.group_of(node).hashed_by is not None
        return int(self.capacity(node) * self.scenario.caching.front_cache) if in_cluster else 0

    def policy_capacity(self, node: str) -> int:
        """What the node's policy may reserve."""
        intervals = self.interval_capacity(node) if self.topology.role(node) == "proxy" else 0
        return self.capacity(node) - intervals - self.front_capacity(node)

    def slicing(self, node: str) -> Slicing | None:
        size = self.group_of(node).slice
        return Slicing(size, self.scenario.catalog.block, self.slice_run) if size else None

    def sharing(self, proxy: str) -> Sharing:
        group, members = self.group_of(proxy), self.topology.members[self.topology.tracker_of[proxy]]
        weights = tuple(map(self.policy_capacity, members)) if group.hashed_by else ()
        return group.sharing(self.topology, proxy, Cluster(weights, group.caching.load_bound))

    def caching_of(self, node: str) -> tuple[object, ...]:
        """All that the policies of the node's group are set up with, apart from links."""
        group, tracker = self.group_of(node), self.topology.tracker_of[node]
        sizes = [self.capacity(cache) for cache in (tracker, *self.topology.members[tracker])]
        settings = group.caching.policy, group.caching.admit_after, group.options.model_dump()
        return (*settings, group.sharing_name, group.slice, sizes)

    def link_settings(self, link: str) -> LinkSettings:
        return self.topology.link_settings(self.scenario, link)


def _caching_table(scenario: Scenario, place: int) -> str:
    site = scenario.sites[place] if scenario.sites else None
    return f"sites[{place + 1}]" if site and (site.policy or site.sharing or site.slice) else "caching"


def check_faults(scenario: Scenario, topology: Topology) -> None:
    for number, fault in enumerate(scenario.faults, 1):
        where = f"{scenario.source}: faults[{number}]"
        if not topology.links_named(fault.target):
            targets = [*topology.nodes, *dict.fromkeys(topology.links.values()), *topology.links]
            hint = suggest(fault.target, targets)
            raise InputError(f'{where}.target: no node or link here is named "{fault.target}"; {hint}')
        if fault.kind in ("crash", "hang") and fault.target not in topology.nodes:
            raise InputError(f'{where}.kind: a link cannot {fault.kind}; use "cut" or "slow"')
