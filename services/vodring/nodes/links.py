"""One node's ends of its links, and the faults that lie on them.

Who asks pays the delay, and who answers pays the rate, so every queue lives in one process. A request's whole round
trip is paid before it is sent: to the asker that is the same as half each way, and it takes one timer.
"""

import asyncio
import math
import random
from collections.abc import Iterable

from vodring.model.clock import Clock
from vodring.model.link import Link
from vodring.model.topology import VIEWER
from vodring.nodes.setup import Setup
from vodring.scenario.links import LinkSettings
from vodring.scenario.model import Fault


class NodeLinks:
    def __init__(self, name: str, setup: Setup, clock: Clock) -> None:
        self.name = name
        self.troubled = False  # is anything hung or cut?
        self.hung = False
        self._role = setup.topology.role(name)
        self._setup = setup
        self._clock = clock
        self._rng = random.Random(f"jitter {setup.scenario.seed} {name}")
        self._links: dict[str, Link] = {}
        self._paths: dict[str, tuple[Link, ...]] = {}
        self._nominal_delays: dict[str, float] = {}
        self._changed = asyncio.Event()
        self.own = [self.link(link) for link in setup.topology.links if name in link.split("/")]

    def link(self, name: str) -> Link:
        if name not in self._links:
            kind = self._setup.topology.links[name]
            self._links[name] = Link(name, kind, self._emulated(name), self._clock, self._rng)
        return self._links[name]

    def _emulated(self, name: str) -> LinkSettings:
        return self._setup.link_settings(name) if self._setup.scenario.live.emulate_links else LinkSettings()

    def sent(self) -> dict[str, int]:
        """Bytes by link: this node's own, and those further out that its connections have crossed."""
        return {link.name: link.sent for link in (*self.own, *(link for link in self._links.values() if link.sent))}

    def path(self, peer: str) -> tuple[Link, ...]:
        """The links to a node or to this proxy's viewers, nearest first."""
        if peer not in self._paths:
            self._paths[peer] = tuple(map(self.link, self._setup.topology.links_crossed(self.name, peer)))
        return self._paths[peer]

    def viewer_path(self, via: str) -> tuple[Link, ...]:
        """The links to a client of the public port, the one that sets the rate first. `via` has redirected it here.

        A redirected viewer is as far away as its own proxy. Any other client of the origin is across one WAN link.
        """
        if self._role == "proxy":
            return (*self.path(VIEWER), *self.path(via)) if via else self.path(VIEWER)
        if self._role == "tracker":
            return ()
        return (*self.path(via), self.link(f"{via}/{VIEWER}")) if via else self.path(self._setup.topology.trackers[0])

    def nominal_delay(self, peer: str) -> float:
        """One way and at worst, by the scenario, whether or not it is emulated."""
        if peer not in self._nominal_delays:
            declared = [self._setup.link_settings(link.name) for link in self.path(peer)]
            self._nominal_delays[peer] = sum(settings.delay + settings.jitter for settings in declared)
        return self._nominal_delays[peer]

    def configure(self, setup: Setup) -> None:
        self._setup = setup
        self._nominal_delays.clear()
        for name, link in self._links.items():
            link.configure(self._emulated(name))

    def blocked(self, path: Iterable[Link]) -> bool:
        return self.troubled and (self.hung or any(link.cut for link in path))

    async def passable(self, path: Iterable[Link]) -> None:
        while self.blocked(path):
            await self._changed.wait()

    def apply(self, faults: list[Fault]) -> None:
        """Makes `faults` the ones in force."""
        hits = [
            (fault, self._setup.topology.links_named(fault.target)) for fault in faults if fault.kind in ("cut", "slow")
        ]
        for name in dict.fromkeys([*self._links, *(name for _, names in hits for name in names)]):
            on_link = [fault for fault, names in hits if name in names]
            self.link(name).cut = any(fault.kind == "cut" for fault in on_link)
            self.link(name).slow_down(math.prod(fault.factor for fault in on_link if fault.kind == "slow"))
        self.hung = any(fault.kind == "hang" and fault.target == self.name for fault in faults)
        self.troubled = self.hung or any(link.cut for link in self._links.values())
        self._changed.set()
        self._changed.clear()


def one_way(path: Iterable[Link]) -> float:
    delay = 0.0
    for link in path:
        if link.has_delay:
            delay += link.delay()
    return delay


def round_trip(path: Iterable[Link], own_link: bool = False) -> float:
    """With `own_link`, the viewer pays for its access link itself."""
    delay = 0.0
    for link in path:
        if link.has_delay and not (own_link and link.kind == "access"):
            delay += link.delay() + link.delay()
    return delay
