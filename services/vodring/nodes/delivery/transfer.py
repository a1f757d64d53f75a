"""One upstream transfer, shared by every response that misses the same bytes.

It runs at the pace of its fastest reader and keeps a few pieces. A reader that falls further behind is cut loose to
fetch for itself, so a slow viewer neither grows memory nor holds up another. The last reader to go stops it.
A transfer of whole slices is different: it runs to its end without readers, and keeps its pieces for later ones.
"""

import asyncio
from collections import deque

from vodring.model.catalog import Video
from vodring.model.clock import wake
from vodring.model.piece import Piece, Span
from vodring.nodes.cache.caches import Caches
from vodring.nodes.counters import Counters
from vodring.nodes.directory.peers import Peers
from vodring.nodes.transport import Fetch, SourceError, UnreachableError
from vodring.sharing.base import Way

_MOST_PIECES = 16
_MOST_PIECES_OF_SLICES = 256
_JOIN_AHEAD = 4  # blocks: a reader further ahead than this would wait longer than for a transfer of its own


class LeftBehindError(Exception):
    pass


class Transfer:
    __slots__ = (
        "_room",
        "_task",
        "_transfers",
        "end",
        "error",
        "floor",
        "frontier",
        "legs",
        "pieces",
        "video",
        "way",
        "whole",
    )

    def __init__(self, transfers: "Transfers", way: Way, fetch: Fetch, whole: bool) -> None:
        self.whole = whole
        self.video = fetch.video
        self.way = way
        self.floor = self.frontier = fetch.start  # the pieces kept span [floor, frontier)
        self.end = fetch.end
        self.pieces: deque[Piece] = deque()
        self.legs: list[Leg] = []
        self.error: SourceError | None = None
        self._transfers = transfers
        self._room: asyncio.Future[None] | None = None
        self._task = transfers.peers.tasks.spawn(self._run(fetch))

    async def _run(self, fetch: Fetch) -> None:
        peer = self.way.route[0]
        try:
            await self._transfers.peers.fetch(peer, fetch, self)
        except SourceError as error:
            self.error = error
        finally:
            if self.frontier < self.end:
                self.error = self.error or UnreachableError(peer)
                for leg in self.legs:
                    wake(leg.waiter)
            self._transfers.remove(self)

    def put(self, piece: Piece) -> None:
        self._transfers.caches.fill(self.video, piece)
        self.pieces.append(piece)
        self.frontier = piece.end
        if len(self.pieces) > (_MOST_PIECES_OF_SLICES if self.whole else _MOST_PIECES):
            self.floor = self.pieces.popleft().end
        for leg in self.legs:
            wake(leg.waiter)

    def drain(self) -> "asyncio.Future[None] | None":
        if not self.pieces or self._wanted():
            return None
        self._room = self._transfers.peers.clock.loop.create_future()
        return self._room

    def _wanted(self) -> bool:
        """Is some reader that needs more within a piece of the frontier? Slices need only room."""
        if self.whole and (len(self.pieces) < _MOST_PIECES_OF_SLICES or not self.legs):
            return True
        newest = self.pieces[-1].start if self.pieces else self.frontier
        return any(leg.position >= newest and leg.end > self.frontier for leg in self.legs)

    def moved(self) -> None:
        """A reader has come, gone or advanced."""
        if not self.legs:
            if self.whole:
                wake(self._room)
            elif self.frontier < self.end:
                self._transfers.remove(self)
                self._task.cancel()
            return
        if self.frontier < self.end and (not self.whole or len(self.pieces) >= _MOST_PIECES_OF_SLICES):
            slowest = min(leg.position for leg in self.legs)
            while self.pieces and self.pieces[0].end <= slowest:
                self.floor = self.pieces.popleft().end
            if self._room and self._wanted():
                wake(self._room)


class Leg:
    """One response's place in a transfer: it reads [position, end)."""

    __slots__ = ("end", "position", "transfer", "waiter")

    def __init__(self, transfer: Transfer, start: int, end: int) -> None:
        self.transfer = transfer
        self.position = start
        self.end = end
        self.waiter: asyncio.Future[None] | None = None
        transfer.legs.append(self)

    def take(self) -> Piece | None:
        """The next piece, or None if it has not arrived."""
        transfer = self.transfer
        if self.position < transfer.floor:
            raise LeftBehindError
        for piece in transfer.pieces:
            if piece.end > self.position:
                part = piece.cut(self.position, min(piece.end, self.end))
                self.position = part.end
                transfer.moved()
                return part
        if transfer.error:
            raise transfer.error
        return None

    def close(self) -> None:
        self.transfer.legs.remove(self)
        self.transfer.moved()


class Transfers:
    """A node's transfers that are under way."""

    def __init__(self, peers: Peers, counters: Counters, block: int, caches: Caches) -> None:
        """`caches` see every piece that arrives, so that they can keep it."""
        self.peers = peers
        self.counters = counters
        self.caches = caches
        self._block = block
        self._by_video: dict[Video, list[Transfer]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._by_video.values()))

    def join(self, video: Video, start: int, end: int, way: Way) -> Leg | None:
        """A leg from `start` in a transfer that is under way, which ends early if that transfer does."""
        # Only the same way is shared: a transfer by another could itself be waiting for the node that asks.
        for transfer in self._by_video.get(video, ()):
            near = transfer.whole or start <= transfer.frontier + _JOIN_AHEAD * self._block
            if near and transfer.floor <= start < transfer.end and transfer.way == way:
                self.counters.joins += 1
                leg = Leg(transfer, start, min(end, transfer.end))
                transfer.moved()
                return leg
        return None

    def open(self, way: Way, fetch: Fetch, slices: Span | None) -> Leg:
        """A leg in a new transfer, which ends early where it meets another. It fetches all of `slices`, if given."""
        start, end = fetch.start, fetch.end
        if slices is not None:
            fetch.start, fetch.end = slices
        others = self._by_video.setdefault(fetch.video, [])
        for transfer in others:
            if start < transfer.floor < end and transfer.way == way:
                fetch.end = end = transfer.floor
        self.counters.transfers += 1
        others.append(Transfer(self, way, fetch, slices is not None))
        return Leg(others[-1], start, end)

    def remove(self, transfer: Transfer) -> None:
        others = self._by_video.get(transfer.video, [])
        if transfer in others:
            others.remove(transfer)
            if not others:
                del self._by_video[transfer.video]
