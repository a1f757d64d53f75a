"""The origin: it has every video."""

from typing import Protocol

from vodring.model.catalog import Video
from vodring.model.link import Link
from vodring.model.piece import Piece
from vodring.model.topology import ORIGIN
from vodring.nodes.delivery.pacer import Pacer
from vodring.nodes.links import round_trip
from vodring.nodes.node import Environment, Node
from vodring.nodes.transport import PLACEMENT, Ask, Fetch, Sink

BILLING_PERIOD = 300  # seconds; transit is billed by the mean rates over such periods
MOST_PERIODS = 31 * 86400 // BILLING_PERIOD


class Library(Protocol):
    async def read(self, video: Video, start: int, end: int) -> Piece:
        """The first piece of [start, end). Raises StaleError if that version of the video is gone."""


class Origin(Node):
    def __init__(self, environment: Environment, library: Library) -> None:
        super().__init__(environment)
        self._library = library

    async def serve_peer(self, fetch: Fetch, sink: Sink) -> None:
        await self._send(fetch, self.links.path(fetch.sender), sink)

    async def serve_viewer(self, ask: Ask, sink: Sink) -> None:
        path = self.links.viewer_path(ask.via)
        self.counters.requests += 1
        await self.clock.sleep(round_trip(path, ask.own_link))
        await self._send(ask, path, sink)

    async def _send(self, request: Ask | Fetch, path: tuple[Link, ...], sink: Sink) -> None:
        def book(piece: Piece) -> None:
            self.counters.book(request.account, piece.end - piece.start)
            self._book_period(piece.end - piece.start)
            if isinstance(request, Fetch) and request.account == PLACEMENT:
                placed, site = self.counters.placed, self.topology.tracker_of[request.sender]
                placed[site] = placed.get(site, 0) + piece.end - piece.start
            if isinstance(request, Ask):
                self.counters.served[ORIGIN] += piece.end - piece.start
                self.counters.starts[ORIGIN] += bool(request.via) and piece.start == 0

        self.take_slot(request.video)
        try:
            pacer = Pacer(self.pacing, request, path, sink, book)
            position = request.start
            while position < request.end:
                piece = await self._library.read(request.video, position, request.end)
                position = piece.end
                await pacer.send(piece)
        finally:
            self.slots.release(request.video.byte_rate)

    def _book_period(self, size: int) -> None:
        periods, period = self.counters.origin_periods, str(int(self.clock.now() // BILLING_PERIOD))
        periods[period] = periods.get(period, 0) + size
        if len(periods) > MOST_PERIODS:
            del periods[next(iter(periods))]
