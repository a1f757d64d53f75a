"""A node's calls to other nodes: it pays the delay, gives up on silence, and avoids a peer until it answers again."""

from collections.abc import Callable
from contextlib import suppress

from vodring.model.clock import Clock
from vodring.nodes.links import NodeLinks, one_way, round_trip
from vodring.nodes.messages import Answer, Message
from vodring.nodes.tasks import Tasks
from vodring.nodes.transport import Fetch, SilentError, Sink, Transport, UnreachableError

LEAST_PATIENCE = 0.5  # seconds; two round trips are added to it


class Peers:
    def __init__(self, links: NodeLinks, transport: Transport, clock: Clock, tasks: Tasks) -> None:
        self.name = links.name
        self.clock = clock
        self.tasks = tasks
        self.on_back: Callable[[str], None] = lambda peer: None  # a suspect has answered
        self.on_lost: Callable[[str], None] = lambda peer: None  # a peer has become a suspect
        self._links = links
        self._transport = transport
        self._errors: dict[str, type[UnreachableError]] = {}
        self.suspects: dict[str, float] = {}  # peer -> when it may be probed next

    def patience(self, peer: str) -> float:
        return LEAST_PATIENCE + 4 * self._links.nominal_delay(peer)

    def avoids(self, peer: str) -> bool:
        """Asking about a suspect is what sets off a probe, so an idle network sends nothing."""
        if peer not in self.suspects:
            return False
        now = self.clock.now()
        if now >= self.suspects[peer]:
            self.suspects[peer] = now + 2 * self.patience(peer)
            self.tasks.spawn(self.probe(peer))
        return True

    def last_error(self, peer: str) -> UnreachableError:
        return self._errors[peer](peer)

    def heard_from(self, peer: str) -> None:
        if self.suspects and self.suspects.pop(peer, None) is not None:
            self.on_back(peer)

    async def fetch(self, peer: str, request: Fetch, sink: Sink) -> None:
        if delay := round_trip(self._links.path(peer)):
            await self.clock.sleep(delay)
        if self._links.hung:
            await self._links.passable(())
        try:
            await self._transport.fetch(peer, request, sink, self.patience(peer))
        except UnreachableError as error:
            self._suspect(peer, error)
            raise
        self.heard_from(peer)

    async def call(self, peer: str, message: Message) -> Answer:
        path = self._links.path(peer)
        if delay := one_way(path):
            await self.clock.sleep(delay)
        if self._links.hung:
            await self._links.passable(())
        try:
            reply = await self._transport.call(peer, message, self.patience(peer))
        except UnreachableError as error:
            self._suspect(peer, error)
            raise
        if delay := one_way(path):
            await self.clock.sleep(delay)
        self.heard_from(peer)
        return reply

    def _suspect(self, peer: str, error: UnreachableError) -> None:
        # A failure further along the route is for the node before it to remember.
        if error.node == peer:
            self._errors[peer] = SilentError if isinstance(error, SilentError) else UnreachableError
            known = peer in self.suspects
            self.suspects[peer] = self.clock.now() + self.patience(peer)
            if not known:
                self.on_lost(peer)

    async def probe(self, peer: str) -> None:
        with suppress(UnreachableError):
            await self.call(peer, Message(self.name))
