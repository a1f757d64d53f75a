"""What origin, tracker and proxy have in common. A crash throws a Node away; its Host makes a new one.

A change of policy or cache size makes a new Node too. That one takes over from the `earlier` one, which only finishes
the responses that it has begun.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

from vodring.model.catalog import Catalog, Video
from vodring.model.clock import Clock
from vodring.nodes.counters import Counters
from vodring.nodes.delivery.pacer import Pacing
from vodring.nodes.directory.peers import Peers
from vodring.nodes.links import NodeLinks
from vodring.nodes.messages import Answer, Message
from vodring.nodes.setup import Setup
from vodring.nodes.tasks import Tasks
from vodring.nodes.transport import Ask, BusyError, Fetch, Sink, Transport
from vodring.nodes.viewers.slots import Slots
from vodring.sharing.base import Holding


@dataclass(frozen=True, slots=True)
class Environment:
    """What a node is given by its host, all of which outlives a crash."""

    name: str
    setup: Setup
    catalog: Catalog
    clock: Clock
    transport: Transport
    links: NodeLinks
    counters: Counters


class Node:
    def __init__(self, environment: Environment, earlier: "Node | None" = None) -> None:
        self.name = environment.name
        self.setup = environment.setup
        self.group = self.setup.group_of(self.name)
        self.topology = self.setup.topology
        self.catalog = environment.catalog
        self.clock = environment.clock
        self.links = environment.links
        self.counters = environment.counters
        self.block = self.setup.scenario.catalog.block
        self.tasks: Tasks = earlier.tasks if earlier else Tasks(self.name, self.clock.loop, self.counters)
        self.peers: Peers = (
            earlier.peers if earlier else Peers(self.links, environment.transport, self.clock, self.tasks)
        )
        self.pacing = Pacing(self.clock, self.links, self.block, self.setup.feels_slow_viewers)
        network, role = self.setup.scenario.network, self.topology.role(self.name)
        limits = [
            getattr(network, f"{role}_streams"),
            network.disk.streams if network.disk and role == "proxy" else None,
        ]
        most_streams, bandwidth = min(filter(None, limits), default=None), getattr(network, f"{role}_bandwidth")
        self.slots: Slots = earlier.slots if earlier else Slots(most_streams, bandwidth)

    @abstractmethod
    async def serve_viewer(self, ask: Ask, sink: Sink) -> None:
        """Puts the bytes into `sink`, each piece labelled with its source, or raises a SourceError."""

    @abstractmethod
    async def serve_peer(self, fetch: Fetch, sink: Sink) -> None:
        """Likewise, each piece labelled with the node that held it."""

    def start(self) -> None:
        """Called once the node can be reached."""

    def hear(self, message: Message) -> Answer:
        self.peers.heard_from(message.sender)
        return Answer()

    def forget(self, video: Video) -> None:
        """The file has been replaced or removed."""

    def status(self) -> dict[str, Any]:
        return {"streams": self.slots.streams, "suspects": list(self.peers.suspects)}

    def holds(self) -> dict[str, Any]:
        return {}

    def cache_state(self, video: Video, start: int, end: int) -> Literal["hit", "partial", "miss"]:
        """Whether it has all these bytes, or else any of the video."""
        return "miss"

    def known_holdings(self, video: Video) -> dict[str, Holding]:
        """By holder: the node's own store, and what the peers that still answer have told it."""
        return {}

    def stop(self) -> None:
        self.tasks.stop()

    def take_slot(self, video: Video) -> None:
        if shortage := self.slots.shortage(video.byte_rate):
            self.counters.rejections[shortage] += 1
            raise BusyError(self.name)
        self.slots.take(video.byte_rate)
