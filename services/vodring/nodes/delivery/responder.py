"""Answers a request from a node's caches and sources, after telling the policy of it, slice by slice if it slices."""

from collections.abc import Callable, Iterator, Sequence

from vodring.model.catalog import Video
from vodring.model.clock import Clock
from vodring.model.piece import Span
from vodring.model.pieces import Pieces
from vodring.model.slicing import Slicing
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.delivery.response import Response
from vodring.nodes.delivery.sources import Sources
from vodring.nodes.delivery.transfer import Transfers
from vodring.nodes.transport import Ask, Fetch
from vodring.sharing.base import Offer, Way

OwnerOf = Callable[[str, int], str]
"""The proxy that caches a slice, from its video's id and its first byte."""


class Responder:
    def __init__(self, transfers: Transfers, slicing: Slicing | None, clock: Clock) -> None:
        self._transfers = transfers
        self._caches = transfers.caches
        self._slicing = slicing
        self._clock = clock

    async def send(
        self,
        request: Ask | Fetch,
        sources: Sources,
        pacer: Pacer,
        interval: Pieces | None = None,
        owner_of: OwnerOf | None = None,
    ) -> None:
        """`interval` holds bytes kept for this viewer alone. `owner_of` is for a cluster that is hashed by slice."""
        caches, slicing, video = self._caches, self._slicing, request.video
        store, start, end = caches.main.store, request.start, request.end
        for slices in self._windows(video, start, end):
            stop = min(end, slices[-1][1])
            own, foreign = ([], slices) if sources.owner else (slices, [])
            if owner_of:
                sources = Sources(sources.fallbacks)
                own, foreign, sources.offers = self._by_owner(video, slices, owner_of)
            if slicing and slicing.run > 1 and slices[0][0] < start:
                # A run of slices counts once for each viewer, not once for each request within it.
                own, foreign = ([span for span in spans if span[0] >= start] for spans in (own, foreign))
            now, extras = self._clock.now(), [] if interval is None else [interval]
            if own and (spared := caches.main.request(video, own, now)) is not None:
                extras.append(spared)
            if foreign and caches.front and (spared := caches.front.request(video, foreign, now)) is not None:
                extras.append(spared)
            entry = store.entries.get(video)
            if entry is not None:
                entry.read_bytes += stop - start
            if entry is not None and (piece := entry.read(start, stop)) and piece.end == stop:
                await pacer.send(piece)
            else:
                if len(caches.stores) > 1:
                    extras += caches.entries(video, first=1)
                await Response(self._transfers, store, request, sources, extras, slicing, (start, stop)).send(pacer)
            start = stop

    def tell(self, video: Video, start: int, end: int) -> None:
        """Tells the policy of a request that has been served from its cache."""
        for slices in self._windows(video, start, end):
            self._caches.main.request(video, slices, self._clock.now())

    def refresh(self, fetch: Fetch) -> None:
        """Tells the policy of the slices that it holds, among those that a peer reads without fetching through."""
        if self._slicing is None:
            return
        main, video = self._caches.main, fetch.video
        for slices in self._windows(video, fetch.start, fetch.end):
            if held := [span for span in slices if main.store.holds(video, *span)]:
                main.request(video, held, self._clock.now())

    def _windows(self, video: Video, start: int, end: int) -> Iterator[list[Span]]:
        """The slices that [start, end) touches, a window at a time. Without slicing, it is the one span."""
        while start < end:
            slices = self._slicing.window(video, start, end) if self._slicing else [(start, end)]
            yield slices
            start = slices[-1][1]

    def _by_owner(
        self, video: Video, slices: list[Span], owner_of: OwnerOf
    ) -> tuple[list[Span], list[Span], Sequence[Offer]]:
        """This proxy's slices, the others', and where those are."""
        name, own, foreign = self._transfers.peers.name, [], []
        spans_of: dict[str, list[Span]] = {}
        for span in slices:
            if (owner := owner_of(video.id, span[0])) == name:
                own.append(span)
                continue
            foreign.append(span)
            spans = spans_of.setdefault(owner, [])
            if spans and spans[-1][1] == span[0]:
                spans[-1] = (spans[-1][0], span[1])
            else:
                spans.append(span)
        return own, foreign, [Offer(Way((owner,), True), spans) for owner, spans in spans_of.items()]
