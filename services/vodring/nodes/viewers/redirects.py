"""Decides whether a proxy sends a viewer to another node."""

from vodring.model.store import Store
from vodring.nodes.directory.holdings import Directory
from vodring.nodes.directory.peers import Peers
from vodring.nodes.transport import Ask
from vodring.sharing.base import Sharing


class Redirects:
    def __init__(self, sharing: Sharing, store: Store, directory: Directory, peers: Peers) -> None:
        self.possible = type(sharing).redirect is not Sharing.redirect
        self._sharing = sharing
        self._store = store
        self._directory = directory
        self._peers = peers

    def target(self, ask: Ask, busy: bool) -> str | None:
        """Nobody is redirected twice, or in the middle of a view."""
        if ask.via or ask.continues or (ask.start and (ask.identified or ask.video.title)):
            return None
        holdings = self._directory.holdings(ask.video)
        usable = {peer: held for peer, held in holdings.items() if not self._peers.avoids(peer)}
        return self._sharing.redirect(usable, self._store.held(ask.video) > 0, busy)
