"""How a proxy finds the sources of a video: from its tracker if it can, else from what its peers have told it."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from vodring.model.catalog import Video
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.directory.holdings import Directory
from vodring.nodes.directory.outbox import Outbox
from vodring.nodes.directory.peers import Peers
from vodring.nodes.messages import AdviceNote, Message
from vodring.nodes.transport import UnreachableError
from vodring.sharing.base import Offer, Sharing, Way


class SourceFinder:
    def __init__(
        self,
        sharing: Sharing,
        directory: Directory,
        peers: Peers,
        to_tracker: Outbox | None,
        on_advice: Callable[[Sequence[AdviceNote]], None],
    ) -> None:
        self.fallbacks = sharing.fallbacks()
        self._sharing = sharing
        self._has_listeners = bool(sharing.listeners())
        self._directory = directory
        self._peers = peers
        self._to_tracker = to_tracker
        self._on_advice = on_advice

    def from_parent(self, video: Video, hashed_by_video: bool, tells_view: bool) -> Sources:
        """For one view, where the proxy has a parent cache and perhaps a cluster, but no directory."""
        sources, name = Sources(self.fallbacks), self._peers.name
        if hashed_by_video and (owner := self.owner_of(video.id, 0)) != name:
            sources.owner, sources.offers = owner, [Offer(Way((owner,), True), [(0, video.size)])]
        sources.view = name if tells_view else ""
        return sources

    def owner_of(self, video_id: str, offset: int) -> str:
        return self._sharing.owner(video_id, offset, self._peers.avoids)

    def find(self, video: Video) -> Sources:
        sources, outbox = Sources(self.fallbacks), self._to_tracker
        if outbox is not None and not self._peers.avoids(outbox.peer):
            sources.lookup = self._peers.tasks.spawn(self._look_up(video, sources, outbox))
        elif self._has_listeners:
            sources.offers = self._sharing.offers(self._directory.holdings(video))
            sources.outdated = True  # looking again costs nothing
        return sources

    async def _look_up(self, video: Video, sources: Sources, outbox: Outbox) -> None:
        """The views so far go with the question, so that the advice on them is here before their bytes pass."""
        holdings = {}
        with suppress(UnreachableError):
            question = Message(self._peers.name, events=outbox.take_events(), lookup=video.id)
            answer = await self._peers.call(outbox.peer, question)
            self._on_advice(answer.advice)
            holdings = {name: held for name, held in answer.holdings.items() if held.version == video.version}
        for name, held in self._directory.holdings(video).items():  # a neighbour's own word is the fresher
            claim = holdings[name].claim if name in holdings else None
            holdings[name] = held._replace(claim=claim) if claim else held
        sources.offers = self._sharing.offers(holdings)
