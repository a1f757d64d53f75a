"""Joins what a node holds and what it fetches into one gapless response.

Every missing span is asked for at the outset, which hides its delay behind the spans before it. When a source
fails, the next is asked from the byte where that one stopped.
"""

import asyncio
from collections import deque
from collections.abc import Sequence

from vodring.model.piece import Piece, Span
from vodring.model.pieces import Pieces
from vodring.model.slicing import Slicing
from vodring.model.store import Store
from vodring.model.topology import ORIGIN
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.delivery.transfer import LeftBehindError, Leg, Transfers
from vodring.nodes.transport import Ask, BusyError, Fetch, NotHeldError, SourceError, StaleError
from vodring.sharing.base import Way, first_leg


class Response:
    __slots__ = (
        "_end", "_error", "_extras", "_failed", "_legs", "_position", "_request", "_slicing", "_sources", "_store",
        "_transfers",
    )  # fmt: skip

    def __init__(
        self,
        transfers: Transfers,
        store: Store | None,
        request: Ask | Fetch,
        sources: Sources,
        extras: Sequence[Pieces] = (),
        slicing: Slicing | None = None,
        span: Span | None = None,
    ) -> None:
        """Without a `store`, it only relays. `extras` are bytes that the node has outside its store.

        With `slicing`, a miss fetches whole slices. With `span`, it sends only that part of the request.
        """
        self._transfers = transfers
        self._store = store
        self._request = request
        self._sources = sources
        self._extras = extras
        self._slicing = slicing
        self._position, self._end = span or (request.start, request.end)
        self._legs: deque[Leg] = deque()
        self._failed: list[Way] = []
        self._error: SourceError | None = None

    async def send(self, pacer: Pacer) -> None:
        legs, end, lookup = self._legs, self._end, self._sources.lookup
        if lookup is None or lookup.done():
            self._cover(end)
        else:
            lookup.add_done_callback(self._cover_rest)
        try:
            while self._position < end:
                if legs and legs[0].position <= self._position:
                    piece = await self._next_fetched(legs[0], pacer)
                elif (piece := self._read(legs[0].position if legs else end)) is None:
                    await self._cover_now(pacer)
                if piece is not None:
                    self._position = piece.end
                    await pacer.send(piece)
        finally:
            self._position = end
            while legs:
                legs.pop().close()

    async def _next_fetched(self, leg: Leg, pacer: Pacer) -> Piece | None:
        """None when the leg has ended early; what it still owed has then been asked for elsewhere."""
        try:
            while (piece := leg.take()) is None:
                leg.waiter = self._transfers.peers.clock.loop.create_future()
                await leg.waiter
                pacer.ready_since = None
        except (SourceError, LeftBehindError) as error:
            self._legs.popleft().close()
            if isinstance(error, SourceError):
                self._give_up_on(leg.transfer.way, error)
            self._cover(leg.end)
            return None
        if piece.end == leg.end:
            self._legs.popleft().close()
        return piece

    def _give_up_on(self, way: Way, error: SourceError) -> None:
        if isinstance(error, StaleError):
            raise error
        fallbacks = self._sources.fallbacks
        self._error = error
        self._failed.append(way)
        self._sources.outdated = True
        self._transfers.counters.failovers += 1
        if isinstance(error, BusyError) and way in fallbacks:
            self._failed += fallbacks  # going round a full node would undo its limit
        elif error.node == ORIGIN and len(fallbacks) > 2 and way == fallbacks[0]:
            self._failed += fallbacks[2:]  # a neighbour would only ask the same tracker

    def _read(self, end: int) -> Piece | None:
        if self._store is None:
            return None
        run = self._store.entries.get(self._request.video)
        piece = run.read(self._position, end) if run is not None else None
        for extra in self._extras:
            piece = piece or extra.read(self._position, end)
        return piece

    def _gaps(self, end: int) -> list[Span]:
        run = None if self._store is None else self._store.entries.get(self._request.video)
        gaps = run.gaps(self._position, end) if run is not None else [(self._position, end)]
        for extra in self._extras:
            gaps = [part for gap in gaps for part in extra.gaps(*gap)]
        return gaps

    async def _cover_now(self, pacer: Pacer) -> None:
        """The next byte is neither here nor on its way."""
        lookup, legs = self._sources.lookup, self._legs
        if lookup is not None and not lookup.done():
            await asyncio.shield(lookup)
            pacer.ready_since = None
            return
        self._cover(legs[0].position if legs else self._end)
        if not legs or legs[0].position > self._position:
            raise self._error or NotHeldError(self._transfers.peers.name)

    def _cover_rest(self, _: object) -> None:
        if not self._legs:
            self._cover(self._end)

    def _cover(self, end: int) -> None:
        """Opens legs for what is missing from here to `end`, as far as there are sources for it."""
        opened = []
        for start, stop in self._gaps(end):
            while start < stop:
                way, until = self._choose(start, stop)
                if way is not None:
                    joined = self._transfers.join(self._request.video, start, until, way)
                    opened.append(joined or self._fetch(start, until, way))
                    until = opened[-1].end
                start = until
        self._legs.extendleft(reversed(opened))

    def _fetch(self, start: int, end: int, way: Way) -> Leg:
        request, sources, video, view = self._request, self._sources, self._request.video, ""
        lead = request.lead + (start - request.start) / video.byte_rate
        if sources.view:
            view, sources.view = sources.view, ""
        sender = self._transfers.peers.name
        fetch = Fetch(video, start, end, sender, way.route[1:], way.through, request.account, lead, view)
        whole = self._slicing is not None and (
            way in sources.fallbacks or self._transfers.caches.is_reserved(video, start)
        )
        return self._transfers.open(
            way, fetch, self._slicing.widen(video, start, end) if whole and self._slicing else None
        )

    def _choose(self, start: int, end: int) -> tuple[Way | None, int]:
        peers, offers, failed = self._transfers.peers, self._sources.offers, self._failed
        if offers:
            if failed or peers.suspects:
                offers = [o for o in offers if o.way not in failed and not peers.avoids(o.way.route[0])]
            way, end = first_leg(offers, start, end)
            if way is not None:
                return way, end
        untried = [way for way in self._sources.fallbacks if way not in failed] if failed else self._sources.fallbacks
        for way in untried:
            if not peers.avoids(way.route[0]):
                return way, end
            self._error = self._error or peers.last_error(way.route[0])
        # A suspect is better than nothing for a viewer. A peer has other ways, and is told at once.
        last_hope = [way for way in untried if way.route == (ORIGIN,)] if isinstance(self._request, Ask) else ()
        return (last_hope[0] if last_hope else None), end
