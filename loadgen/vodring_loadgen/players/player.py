"""One viewer. It fetches ranges to keep its buffer between half full and full, and checks every byte.

It does not act on knowing when its viewer will leave: what it had fetched beyond that point counts as traffic.
"""

import asyncio
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from vodring.model.catalog import Video
from vodring.model.clock import Clock, Timer
from vodring.model.piece import Piece
from vodring.nodes.transport import RETRY_AFTER, Ask, BusyError, RedirectError, Sink, SourceError, UnreachableError
from vodring.scenario import Scenario
from vodring_loadgen.players.playback import Playback
from vodring_loadgen.workload.visit import Visit


class CorruptError(SourceError):
    """The answer was not the bytes asked for."""


class Target(Protocol):
    async def ask(self, node: str, request: Ask, sink: Sink, patience: float) -> None:
        """Puts the bytes into `sink`, each piece labelled with its source, or raises a SourceError."""


@dataclass(slots=True)
class PlayerContext:
    """What all the players of a run have in common."""

    scenario: Scenario
    clock: Clock
    target: Target
    account: str  # the origin books measured views to it
    check: Callable[[Video, Piece], bool] | None = None  # of a piece's bytes; its place in the video is always checked
    grain: int = 1  # ranges start and end at multiples of it
    stand_ins: Mapping[str, str] = field(default_factory=dict)  # the node that takes each proxy's viewers, if another
    on_start: "Callable[[Player], object] | None" = None  # its first block is playable


class Player:
    __slots__ = (
        "_asked",
        "_context",
        "_leaving",
        "_node",
        "_playback",
        "_task",
        "_timer",
        "_via",
        "arrived",
        "by_source",
        "corrupt",
        "error",
        "kind",
        "left_at",
        "outcome",
        "played_bits",
        "source",
        "stalled",
        "switches",
        "timed",
        "visit",
        "wait",
        "watched",
    )  # fmt: skip

    def __init__(self, context: PlayerContext, visit: Visit, arrived: float) -> None:
        """`arrived` is the scheduled time, so that lateness of the generator or the server is never hidden."""
        self.visit = visit
        self.arrived = arrived
        self.outcome = "completed"
        self.error = ""
        self.corrupt = False
        self.source = ""  # of the first byte
        self.wait: float | None = None
        self.stalled = 0.0
        self.watched = 0.0
        self.left_at = arrived  # also when it failed, if it did
        self.kind = ""  # its name in [[viewers]]
        self.played_bits = 0.0  # with a ladder: the sum of declared bit rate times seconds watched
        self.switches = 0
        self.timed = True  # False if it asked in long strides, so that its waits and quality say nothing
        self.by_source: dict[str, int] = {}
        self._context = context
        self._node = visit.proxy = context.stand_ins.get(visit.proxy, visit.proxy)
        self._via = ""  # its own proxy, once that has redirected it
        self._timer: Timer | None = None
        self._leaving = False
        self._asked = 0

    async def watch(self) -> None:
        """Returns when the last byte needed has come; the rest of the viewing follows from the buffer."""
        context, clock = self._context, self._context.clock
        self._task = asyncio.current_task()
        for start, stop in self.visit.parts:
            if self.wait is not None:
                await clock.sleep_until(self.left_at)
            self._playback = playback = Playback(
                self.visit.video, start - start % context.grain, stop, context.scenario.catalog.block
            )
            try:
                await self._fill_buffer(playback)
            except SourceError as error:
                self._account_for(playback, min(clock.now(), playback.ends_at))
                self.corrupt |= isinstance(error, CorruptError)
                self.outcome = "rejected" if isinstance(error, BusyError) and not self.source else "failed"
                self.error = f"{type(error).__name__.removesuffix('Error').lower()}: {error.node}"
                return
            self._account_for(playback, playback.ends_at)

    def _account_for(self, playback: Playback, until: float) -> None:
        if playback.began is not None:
            if self.watched:
                self.stalled += max(0.0, playback.began - self.left_at)  # the pause after a seek
            self.stalled += playback.stalled + max(0.0, until - playback.runs_out)
            self.watched += playback.watched(until)
        self.left_at = until

    async def _fill_buffer(self, playback: Playback) -> None:
        clock, workload, size = self._context.clock, self._context.scenario.workload, self.visit.video.size
        refused_since = math.inf
        while playback.received < size:
            now = clock.now()
            if playback.began is not None:
                due = now + max(0.0, playback.buffered(now) - workload.buffer / 2)
                if due >= playback.ends_at:
                    return
                await clock.sleep_until(due)
                now = clock.now()
            try:
                await self._request(playback, now)
                refused_since = math.inf
            except RedirectError as redirect:
                if self._via:
                    raise
                self._node, self._via = redirect.node, self.visit.proxy
            except SourceError as error:
                if playback.ends_at < math.inf and not isinstance(error, CorruptError):
                    return  # the viewer will have left before missing those bytes
                if isinstance(error, UnreachableError) and self._node != self.visit.proxy:
                    self._node = self.visit.proxy  # which has other sources, and redirects nobody twice
                    continue
                refused_since = min(refused_since, now)
                if not isinstance(error, BusyError) or not self.source or now > refused_since + workload.patience:
                    raise
                await clock.sleep(RETRY_AFTER)
            if self._leaving:
                self._leaving = False
                return

    async def _request(self, playback: Playback, now: float) -> None:
        context, visit, workload = self._context, self.visit, self._context.scenario.workload
        end = playback.next_end(workload.buffer, now)
        self._asked = end = min(visit.video.size, end + -end % context.grain)
        account = context.account if visit.measured else f"{context.account}.warmup"
        ask = Ask(
            visit.video,
            playback.received,
            end,
            f"{context.account}.{visit.number}",
            True,
            account,
            playback.buffered(now),
            self._via,
        )
        self._arm()
        try:
            await context.target.ask(self._node, ask, self, workload.patience)
        except asyncio.CancelledError:
            if not self._leaving or self._task is None or self._task.uncancel():
                raise
            return
        finally:
            self._asked = 0
            if self._timer:
                self._timer.cancel()
                self._timer = None
        if playback.received < end:
            raise UnreachableError(self._node)

    def put(self, piece: Piece) -> None:
        context, playback = self._context, self._playback
        if not self._asked:
            return
        misplaced = piece.start != playback.received or piece.end > self._asked
        if misplaced or (context.check and not context.check(self.visit.video, piece)):
            self.corrupt = True
        self.source = self.source or piece.holder
        self.by_source[piece.holder] = self.by_source.get(piece.holder, 0) + piece.end - piece.start
        playback.receive(piece.end, context.clock.now())
        if self.wait is None and playback.began is not None:
            self.wait = max(0.0, playback.began - self.arrived)
            if context.on_start:
                context.on_start(self)
        if piece.end < self._asked:
            self._arm()

    def drain(self) -> None:
        return None

    def _arm(self) -> None:
        """Once it is known when the viewer leaves, a request still under way then is broken off."""
        if self._timer is None and self._playback.ends_at < math.inf:
            self._timer = self._context.clock.call_at(self._playback.ends_at, self._leave)

    def _leave(self) -> None:
        if self._task:
            self._leaving = True
            self._task.cancel()
