"""Fetches the spans that a policy wants ahead of any viewer, a few at a time."""

from collections.abc import Callable

from vodring.model.catalog import Video
from vodring.model.piece import Piece, Span
from vodring.model.store import Store
from vodring.nodes.delivery.pacer import Pacer, Pacing
from vodring.nodes.delivery.response import Response
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.delivery.transfer import Transfers
from vodring.nodes.transport import PLACEMENT, Ask, SourceError

_AT_ONCE = 4
_RETRY_AFTER = (1, 4, 16, 64, 256)  # seconds; after these, the run is left to fill from passing bytes


class Prefetcher:
    def __init__(
        self, store: Store, transfers: Transfers, pacing: Pacing, find_sources: Callable[[Video], Sources]
    ) -> None:
        self._store = store
        self._transfers = transfers
        self._pacing = pacing
        self._find_sources = find_sources
        self._wanted: dict[tuple[Video, Span | None], int] = {}  # -> failures so far; None is the whole run
        self._workers = 0
        self.closed = False

    @property
    def busy(self) -> bool:
        return self._workers > 0

    def add(self, video: Video, span: Span | None = None, failures: int = 0) -> None:
        run = self._store.entries.get(video)
        if run is None or run.size == run.held or self.closed:
            return
        self._wanted[video, span] = failures
        if self._workers < _AT_ONCE:
            self._workers += 1
            self._transfers.peers.tasks.spawn(self._work())

    def put(self, piece: Piece) -> None:
        """The transfer has already filled the cache with it."""

    def drain(self) -> None:
        return None

    async def _work(self) -> None:
        clock = self._pacing.clock
        try:
            while self._wanted and not self.closed:
                video, span = next(iter(self._wanted))
                failures = self._wanted.pop((video, span))
                try:
                    await self._fetch(video, span)
                except SourceError:
                    if failures < len(_RETRY_AFTER):
                        clock.call_at(clock.now() + _RETRY_AFTER[failures], self.add, video, span, failures + 1)
        finally:
            self._workers -= 1

    async def _fetch(self, video: Video, span: Span | None) -> None:
        entry = self._store.entries.get(video)
        if entry is None:
            return
        for start, end in entry.reserved_within(*(span or (entry.start, entry.end))):
            if gaps := entry.gaps(start, end):
                # It has no lead, because a viewer may join it.
                ask = Ask(video, gaps[0][0], gaps[-1][1], self._store.owner, account=PLACEMENT)
                response = Response(self._transfers, self._store, ask, self._find_sources(video))
                await response.send(Pacer(self._pacing, ask, (), self))
