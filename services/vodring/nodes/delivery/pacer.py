"""Sends one response across a link, in as few steps as the viewer would not notice.

A step may take an eighth of the time that the viewer has buffered. A fast link therefore carries a long video in a
few steps, while a link that barely keeps up is followed closely, in a number of steps logarithmic in the size.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from vodring.model.clock import Clock
from vodring.model.link import Link, SharedRate
from vodring.model.piece import Piece
from vodring.nodes.links import NodeLinks
from vodring.nodes.transport import Ask, Fetch, Sink

_SHORTEST_STEP = 0.01  # seconds


@dataclass(frozen=True, slots=True)
class Pacing:
    """What all the responses of one node are paced by."""

    clock: Clock
    links: NodeLinks
    block: int  # bytes
    small_steps: bool  # so that a slow viewer holds back the sources behind it


class Pacer:
    __slots__ = ("_began", "_on_sent", "_pacing", "_path", "_queue", "_request", "_sink", "ready_since")

    def __init__(
        self,
        pacing: Pacing,
        request: Ask | Fetch,
        path: tuple[Link, ...],
        sink: Sink,
        on_sent: Callable[[Piece], None] | None = None,
    ) -> None:
        """The first link of `path` sets the rate. `on_sent` sees each piece just before the sink does."""
        self._pacing = pacing
        self._request = request
        self._path = path
        self._sink = sink
        self._on_sent = on_sent
        self._queue = None
        if (
            path
            and path[0].settings.rate
            and not (isinstance(request, Ask) and request.own_link and path[0].kind == "access")
        ):
            self._queue = path[0].queue()
        self._began = pacing.clock.now() if self._queue else 0.0
        self.ready_since: float | None = None  # when the last step ended; None once the flow has waited for bytes

    async def send(self, piece: Piece) -> None:
        links, queue = self._pacing.links, self._queue
        while True:
            if (behind := self._sink.drain()) is not None:
                await behind
            step = piece
            if self._pacing.small_steps:
                most = max(self._pacing.block, (piece.start - self._request.start) // 64)
                step = piece.cut(piece.start, min(piece.end, piece.start + most))
            if queue is not None:
                step = await self._cross(queue, step)
            if links.troubled:
                await links.passable(self._path)
            self._put(step)
            if step.end == piece.end:
                return
            piece = piece.cut(step.end, piece.end)

    def _put(self, piece: Piece) -> None:
        for link in self._path:
            link.sent += piece.end - piece.start
        if self._on_sent:
            self._on_sent(piece)
        self._sink.put(piece)

    async def _cross(self, queue: SharedRate, piece: Piece) -> Piece:
        """Takes the first step of `piece` across. If the flow's share collapses meanwhile, the step is cut short."""
        clock, request, share = self._pacing.clock, self._request, queue.share
        now, sent = clock.now(), piece.start - request.start
        buffered = request.lead + sent / request.video.byte_rate - (now - self._began)
        size = min(piece.end - piece.start, self._step_size(sent, share, buffered))
        crossing = queue.enter(size, now if self.ready_since is None else self.ready_since)
        end, timer = piece.start + size, None

        def cut_short() -> None:
            nonlocal end
            if not crossing[2].done():
                end = max(piece.start + 1, end - queue.leave(crossing))
            if not crossing[2].done():
                crossing[2].set_result(clock.now())

        if size > self._pacing.block:
            timer = clock.call_at(now + max(3 * size / share, buffered / 3), cut_short)
        try:
            self.ready_since = await crossing[2]
        except asyncio.CancelledError:
            end -= queue.leave(crossing)
            if end > piece.start and not self._pacing.links.blocked(self._path):
                self._put(piece.cut(piece.start, end))
            raise
        finally:
            if timer:
                timer.cancel()
        return piece.cut(piece.start, end)

    def _step_size(self, sent: int, share: float, buffered: float) -> int:
        block = self._pacing.block
        size = max(share * max(buffered / 8, _SHORTEST_STEP), block / 8, sent / 32)
        if sent < block and not self._request.lead:
            # The viewer's wait ends with the first block, so a step ends there too.
            size = min(max(share * _SHORTEST_STEP, block / 8), block - sent)
        if isinstance(request := self._request, Fetch) and request.video.segments is not None:
            # A segment that crossed each link in one step would take the sum of their times, and mislead the player.
            size = min(size, max((request.end - request.start) / 8, share * 2 * _SHORTEST_STEP))
        return max(1, int(min(size, share * self._pacing.clock.horizon)))
