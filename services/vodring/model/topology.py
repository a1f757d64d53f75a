"""Who is linked to whom.

The origin reaches every tracker (wan). Trackers form a ring (metro). A group's proxies each reach their tracker and
form a ring of their own (lan). A link is named after its ends: "origin/tracker-1".
"""

import itertools
from collections.abc import Sequence
from typing import Literal

from vodring.scenario import Scenario
from vodring.scenario.links import LinkSettings

ORIGIN = "origin"
VIEWER = "viewer"
SOURCES = ("local", "neighbor", "group", "tracker", "neighbor_group", "origin")
LINK_KINDS = ("wan", "metro", "lan", "access")

Role = Literal["origin", "tracker", "proxy"]
Route = tuple[str, ...]
"""The nodes that a request visits, in order, without the one that sends it."""


class Topology:
    def __init__(self, groups: int, proxies: int | Sequence[int]) -> None:
        """`proxies` is for every group, or for each."""
        sizes = [proxies] * groups if isinstance(proxies, int) else proxies
        self.trackers = [f"tracker-{group}" for group in range(1, groups + 1)]
        self.members = {
            tracker: [f"proxy-{group}-{number}" for number in range(1, sizes[group - 1] + 1)]
            for group, tracker in enumerate(self.trackers, 1)
        }
        self.proxies = [proxy for members in self.members.values() for proxy in members]
        self.nodes = [ORIGIN, *self.trackers, *self.proxies]
        self.tracker_of = {node: tracker for tracker, members in self.members.items() for node in (tracker, *members)}
        self.neighbors: dict[str, list[str]] = {ORIGIN: []}
        self._place: dict[str, int] = {}
        for ring in (self.trackers, *self.members.values()):
            for place, node in enumerate(ring):
                self._place[node] = place
                self.neighbors[node] = [
                    n for n in dict.fromkeys((ring[place - 1], ring[(place + 1) % len(ring)])) if n != node
                ]
        self.links: dict[str, str] = {}  # name -> kind
        self._names: dict[tuple[str, str], str] = {}
        for tracker, members in self.members.items():
            self._link(ORIGIN, [tracker], "wan")
            self._link(tracker, self.neighbors[tracker], "metro")
            self._link(tracker, members, "lan")
            for proxy in members:
                self._link(proxy, self.neighbors[proxy], "lan")
                self._link(proxy, [VIEWER], "access")

    @classmethod
    def of(cls, scenario: Scenario) -> "Topology":
        return cls(len(scenario.groups), [group.proxies for group in scenario.groups])

    def group_index(self, node: str) -> int:
        """Where the node's group is in `Scenario.groups`. The origin counts with the first."""
        return 0 if node == ORIGIN else self._place[self.tracker_of[node]]

    def link_settings(self, scenario: Scenario, link: str) -> LinkSettings:
        """A link belongs to the site at its ends. Between two sites, one that sets `links.metro` decides."""
        kind, sites = self.links[link], scenario.sites
        places = sorted(self.group_index(end) for end in link.split("/") if end in self.tracker_of)
        place = next((place for place in places if sites and kind in sites[place].links.model_fields_set), places[0])
        settings: LinkSettings = getattr(scenario.groups[place].links, kind)
        return settings

    def sites_by_proxy(self, scenario: Scenario) -> dict[str, str]:
        """The name of each proxy's site."""
        return {proxy: scenario.groups[self.group_index(proxy)].name for proxy in self.proxies}

    def _link(self, one: str, others: Sequence[str], kind: str) -> None:
        for other in others:
            if (one, other) not in self._names:
                self._names[one, other] = self._names[other, one] = name = f"{one}/{other}"
                self.links[name] = kind

    def role(self, node: str) -> Role:
        return "origin" if node == ORIGIN else "tracker" if node in self.members else "proxy"

    def links_named(self, target: str) -> list[str]:
        """One link, with its ends in either order; all of a kind; or all of a node's."""
        ends = set(target.split("/"))
        return [name for name, kind in self.links.items() if kind == target or ends <= set(name.split("/"))]

    def links_crossed(self, one: str, other: str) -> tuple[str, ...]:
        """The links under one connection. Only its two ends take part, so it outlives a dead node in between."""
        stops = (one, *self.route(one, other))
        return tuple(self._names[hop] for hop in itertools.pairwise(stops))

    def route(self, start: str, goal: str) -> Route:
        """The shortest way. Within a group it follows the proxies' ring, unless that is longer than by the tracker."""
        if start == goal:
            return ()
        if (start, goal) in self._names:
            return (goal,)
        if start == ORIGIN:
            return (self.tracker_of[goal], goal)
        tracker = self.tracker_of[start]
        if start != tracker:
            if goal != ORIGIN and self.tracker_of[goal] == tracker:
                for between in self.neighbors[start]:
                    if goal in self.neighbors[between]:
                        return (between, goal)
            return (tracker, *self.route(tracker, goal))
        ring, ahead = self.trackers, (self._place[self.tracker_of[goal]] - self._place[start]) % len(self.trackers)
        step = ring[(self._place[start] + (1 if ahead * 2 <= len(ring) else -1)) % len(ring)]
        return (step, *self.route(step, goal))

    def source(self, proxy: str, holder: str) -> str:
        """What `holder` is to a viewer of `proxy`: one of SOURCES."""
        if holder == ORIGIN:
            return "origin"
        if holder == proxy:
            return "local"
        tracker = self.tracker_of[holder]
        if tracker != self.tracker_of.get(proxy):
            return "neighbor_group"
        if holder == tracker:
            return "tracker"
        return "neighbor" if holder in self.neighbors[proxy] else "group"
