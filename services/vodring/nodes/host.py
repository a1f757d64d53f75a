"""The place where a node runs. It outlives the node: a crash loses the cache and every connection, not the totals."""

import asyncio
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vodring.errors import InputError
from vodring.model.catalog import Video
from vodring.model.clock import Clock, Timer
from vodring.nodes.counters import Counters
from vodring.nodes.links import NodeLinks
from vodring.nodes.node import Environment, Node
from vodring.nodes.origin import Library, Origin
from vodring.nodes.proxy import Proxy
from vodring.nodes.setup import Setup
from vodring.nodes.tracker import Tracker
from vodring.nodes.transport import Transport
from vodring.scenario.changes import by_moment
from vodring.scenario.model import Fault, ScheduledChange


class Host:
    def __init__(self, name: str, setup: Setup, clock: Clock, transport: Transport, library: Library) -> None:
        self.name = name
        self.role = setup.topology.role(name)
        self.setup = setup
        self.clock = clock
        self.transport = transport
        # Real files change, and each node learns of that for itself.
        self.catalog = setup.catalog.copy() if setup.scenario.catalog.real else setup.catalog
        self.links = NodeLinks(name, setup, clock)
        self.counters = Counters()
        self.faults: list[Fault] = []  # in force now, anywhere in the network
        self.serving: dict[asyncio.Task[Any], None] = {}  # the transport's tasks inside this node; a crash ends them
        self.on_faults_changed: Callable[[], None] = lambda: None
        self.changed: dict[str, Any] = {}  # the settings that differ from the scenario's, by dotted key
        self._library = library
        self._first_setup = setup
        self._timers: list[Timer] = []  # of the scheduled faults and changes
        self._scheduled: list[Fault] = []
        self._imposed: list[Fault] = []
        self.node: Node | None = self._build()

    def _build(self, earlier: Node | None = None) -> Node:
        environment = Environment(
            self.name, self.setup, self.catalog, self.clock, self.transport, self.links, self.counters
        )
        if self.role == "origin":
            return Origin(environment, self._library)
        if self.role == "tracker":
            return Tracker(environment, earlier if isinstance(earlier, Tracker) else None)
        return Proxy(environment, earlier if isinstance(earlier, Proxy) else None)

    @property
    def up(self) -> bool:
        return self.node is not None and not self.links.hung

    def start(self) -> None:
        if self.node:
            self.node.start()

    def stop(self) -> None:
        node, self.node = self.node, None
        if node:
            node.stop()
            for task in list(self.serving):
                task.cancel()

    def schedule(self, faults: Sequence[Fault], zero: float, changes: Sequence[ScheduledChange] = ()) -> None:
        """Replaces the faults and changes to come. Their times count from `zero`."""
        for timer in self._timers:
            timer.cancel()
        moments = sorted({time for fault in faults for time in (fault.at, fault.until) if time is not None})
        now = self.clock.now()
        coming = [moment for moment in moments if zero + moment >= now]
        self._timers = [self.clock.call_at(zero + moment, self._reach, faults, moment) for moment in coming]
        self._timers += [
            self.clock.call_at(zero + moment, self._change_as_scheduled, settings)
            for moment, settings in by_moment(changes).items()
        ]
        passed = max((moment for moment in moments if zero + moment < now), default=None)
        if passed is not None:
            self._reach(faults, passed)
        elif self._scheduled:
            self._reach((), 0.0)

    def impose(self, faults: Sequence[Fault]) -> None:
        """Puts these in force now, beside the scheduled ones and in place of the last call's."""
        self._imposed = list(faults)
        self._enforce()

    def change(self, settings: Mapping[str, Any]) -> None:
        """Raises InputError before anything has changed. No response is broken off."""
        self._adopt(self.setup.changed(settings))
        self.changed = {key: value for key, value in self.changed.items() if key not in settings} | dict(settings)

    def reset(self) -> None:
        """Goes back to the scenario's own settings."""
        self._adopt(self._first_setup)
        self.changed = {}

    def _adopt(self, setup: Setup) -> None:
        before, self.setup = self.setup, setup
        self.links.configure(self.setup)
        if self.node and self.role != "origin" and self.setup.caching_of(self.name) != before.caching_of(self.name):
            self.node = self._build(self.node)
            self.start()

    def _change_as_scheduled(self, settings: Mapping[str, Any]) -> None:
        try:
            self.change(settings)
        except InputError as error:  # it was checked against the scenario, but the network has been steered since
            self.counters.error = self.counters.error or f"a scheduled change does not fit any more: {error}"

    def _reach(self, faults: Sequence[Fault], moment: float) -> None:
        self._scheduled = [
            fault for fault in faults if fault.at <= moment and (fault.until is None or moment < fault.until)
        ]
        self._enforce()

    def _enforce(self) -> None:
        self.faults = self._scheduled + self._imposed
        self.links.apply(self.faults)
        if any(fault.kind == "crash" and fault.target == self.name for fault in self.faults):
            self.stop()
        elif self.node is None:
            self.node = self._build()
            self.start()
        self.on_faults_changed()

    def learn(self, video_id: str, video: Video | None) -> None:
        """The origin has this version of the video now, or none."""
        old = self.catalog.get(video_id)
        if old and video and old.version == video.version:
            return
        if old and self.node:
            self.node.forget(old)
        if video:
            self.catalog.put(video)
        else:
            self.catalog.remove(video_id)

    def status(self, brief: bool = False) -> dict[str, Any]:
        """Sizes are real-world bytes. A `brief` one leaves out what the node holds."""
        links = self.links.sent()
        about: dict[str, Any] = {
            "node": self.name,
            "role": self.role,
            "up": self.up,
            "site": "" if self.role == "origin" else self.setup.group_of(self.name).name,
            "policy": self.setup.group_of(self.name).caching.policy,
        }
        if self.role != "origin":
            about["capacity"] = self.setup.capacity(self.name)
        if not brief:
            about["holds"] = self.node.holds() if self.node else {}
        return about | (self.node.status() if self.node else {}) | dataclasses.asdict(self.counters) | {"links": links}
