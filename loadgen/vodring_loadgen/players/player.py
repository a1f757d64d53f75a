"""What every kind of player does: it asks for bytes in one session, checks them, and records what its viewer saw.

A player does not act on knowing when its viewer will leave: what it had fetched beyond that point counts as traffic.
"""

import asyncio
import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from vodring.model.catalog import Title, Video
from vodring.model.clock import Clock, Timer
from vodring.model.piece import Piece
from vodring.nodes.transport import RETRY_AFTER, Ask, BusyError, Sink, SourceError, UnreachableError
from vodring.scenario import Scenario
from vodring_loadgen.accounts import measured_account, warmup_account
from vodring_loadgen.players.errors import CorruptError, CutShortError, describe, is_outage
from vodring_loadgen.players.playback import Playback
from vodring_loadgen.players.population import Population
from vodring_loadgen.players.route import Route, failover_choices
from vodring_loadgen.workload.visit import Visit

_IN_FLIGHT = 2.0  # seconds' worth of bytes on a viewer's own link, beyond which the sender is held back


class Target(Protocol):
    async def ask(self, node: str, request: Ask, sink: Sink, patience: float) -> None:
        """Puts the bytes into `sink`, each piece labelled with its source, or raises a SourceError."""


@runtime_checkable
class WebTarget(Protocol):
    """A target that has manifests. In virtual time there are none."""

    async def read_documents(self, node: str, title: Title, request: Ask, top: bool, patience: float) -> None: ...


@dataclass(slots=True)
class PlayerContext:
    """What all the players of a run have in common."""

    scenario: Scenario
    clock: Clock
    target: Target
    account: str  # the run's name, from which those of its accounts at the origin are made
    check: Callable[[Video, Piece], bool] | None = None  # of a piece's bytes; its place in the video is always checked
    grain: int = 1  # ranges start and end at multiples of it
    stand_ins: Mapping[str, str] = field(default_factory=dict)  # the node that takes each proxy's viewers, if another
    on_start: "Callable[[Player], object] | None" = None  # its first block or segment is playable
    # Gives a visit another player than the usual one, or None.
    choose: "Callable[[Visit], Callable[[PlayerContext, Visit, float], Player] | None] | None" = None
    population: Population = field(init=False)
    web: WebTarget | None = field(init=False)

    def __post_init__(self) -> None:
        self.population = Population(self.scenario)
        self.web = self.target if isinstance(self.target, WebTarget) else None


class Player(ABC):
    __slots__ = (
        "_account", "_asked", "_context", "_got_at_failover", "_leaves_at", "_leaving", "_position", "_refused_since",
        "_route", "_session", "_task", "_timer", "_video", "abr", "arrived", "by_source", "corrupt", "error",
        "failovers", "kind", "latency", "left_at", "link", "outcome", "played_bits", "source", "stalled", "switches",
        "timed", "visit", "wait", "watched",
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
        self.played_bits = 0.0  # with a ladder: the sum of declared bit rate times seconds watched
        self.switches = 0
        self.failovers = 0
        self.timed = True  # False if it asked in long strides, so that its waits and quality say nothing
        self.by_source: dict[str, int] = {}
        # Its name in [[viewers]], its rule, its own link if it has one, and the last request's round trip over that.
        self.kind, self.abr, self.link, self.latency = context.population.viewer(visit, arrived)
        visit.proxy = context.stand_ins.get(visit.proxy, visit.proxy)
        self._context = context
        self._route = Route(visit.proxy)
        self._session = f"{context.account}.{visit.number}"
        self._account = (
            measured_account(context.account, visit.proxy) if visit.measured else warmup_account(context.account)
        )
        self._task: asyncio.Task[object] | None = None
        self._timer: Timer | None = None
        self._leaves_at = math.inf  # a request still under way then is broken off
        self._leaving = False
        self._refused_since = math.inf
        self._asked = self._position = self._got_at_failover = 0

    @abstractmethod
    async def watch(self) -> None:
        """Returns when the last byte needed has come; the rest of the viewing follows from the buffer."""

    async def fetch(self, video: Video, start: int, end: int, lead: float) -> bool:
        """Gets bytes [start, end), from the byte where an attempt stopped. False if the viewer has left first."""
        while True:
            try:
                return await self._request(video, start, end, lead)
            except SourceError as error:
                if self._position == end and not isinstance(error, CorruptError):
                    return True
                if not await self._recover(error):
                    return False
                start = self._position

    def fail(self, error: SourceError) -> None:
        self.corrupt |= isinstance(error, CorruptError)
        self.outcome = "rejected" if isinstance(error, BusyError) and not self.source else "failed"
        self.error = describe(error)

    async def _request(self, video: Video, start: int, end: int, lead: float) -> bool:
        """One attempt. False if the viewer has left meanwhile."""
        context, route, link = self._context, self._route, self.link
        ask = self._ask_for(video, start, end, lead)
        self._video, self._position, self._asked = video, start, end
        if self._task is None:
            self._task = asyncio.current_task()
        if self._leaves_at < math.inf:
            self._arm()
        try:
            if context.web is not None:
                await self._prepare(context.web, ask)
            if link is None:
                await context.target.ask(route.node, ask, self, context.scenario.workload.patience)
            else:
                self.latency = link.request(context.clock.now())
                await context.clock.sleep_until(link.free_at)
                try:
                    await context.target.ask(route.node, ask, self, context.scenario.workload.patience)
                except SourceError:
                    await context.clock.sleep_until(link.free_at)  # what was sent before the failure still arrives
                    raise
                await context.clock.sleep_until(link.free_at)
        except asyncio.CancelledError:
            if not self._leaving or self._task is None or self._task.uncancel():
                raise
            self._leaving = False
            return False
        finally:
            self._asked = 0
            if self._timer:
                self._timer.cancel()
                self._timer = None
        if self._position < end:
            raise CutShortError(route.node)
        self._refused_since = math.inf
        return True

    def _ask_for(self, video: Video, start: int, end: int, lead: float) -> Ask:
        opens, own_link = not self.source, self.link is not None
        return Ask(video, start, end, self._session, True, self._account, lead, self._route.via, True, opens, own_link)

    async def _recover(self, error: SourceError) -> bool:
        """Prepares the next attempt, or raises `error`. False if the viewer will leave before missing the bytes."""
        context, route = self._context, self._route
        if not isinstance(error, UnreachableError) and route.follow(error):
            return True
        if self._leaves_at < math.inf and not isinstance(error, CorruptError):
            return False
        if route.follow(error) or (context.scenario.workload.failover and is_outage(error) and self._fail_over()):
            return True
        now = context.clock.now()
        self._refused_since = min(self._refused_since, now)
        patient = now <= self._refused_since + context.scenario.workload.patience
        if not (isinstance(error, BusyError) and self.source and patient):
            raise error
        await context.clock.sleep(RETRY_AFTER)
        return True

    def _fail_over(self) -> bool:
        context, got = self._context, sum(self.by_source.values())
        turn = zlib.crc32(b"%d" % self.visit.number)
        choices = failover_choices(context.population.topology, context.stand_ins, self.visit.proxy, turn)
        moved = self._route.fail_over(choices, progressed=got > self._got_at_failover)
        self._got_at_failover = got
        self.failovers += moved
        return moved

    def put(self, piece: Piece) -> None:
        if not self._asked:
            return
        context, link, end = self._context, self.link, piece.end
        misplaced = piece.start != self._position or end > self._asked
        if misplaced or (context.check and not context.check(self._video, piece)):
            self.corrupt = True
        self.source = self.source or piece.holder
        self.by_source[piece.holder] = self.by_source.get(piece.holder, 0) + end - piece.start
        self._position, now = end, context.clock.now()
        if link is None:
            self._receive(end, now)
            return
        position = piece.start
        while position < end:
            size = min(end - position, self._step(position, now))
            position += size
            self._receive(position, link.carry(size, now))

    def drain(self) -> Awaitable[object] | None:
        link = self.link
        if link is None or self._video.segments or link.free_at <= self._context.clock.now() + _IN_FLIGHT:
            return None
        return self._context.clock.sleep_until(link.free_at - _IN_FLIGHT)

    async def _prepare(self, web: WebTarget, ask: Ask) -> None:  # noqa: B027 - a plain video needs nothing
        """Fetches what must be read before these bytes."""

    def _receive(self, end: int, when: float) -> None:  # noqa: B027 - a player may need only the end of a request
        """The bytes up to `end` reach the viewer at `when`, which over its own link is still to come."""

    def _step(self, position: int, now: float) -> int:
        """How many bytes from `position` on may be taken to arrive together."""
        return self._asked

    def _note(self, playback: Playback) -> None:
        """More has become playable."""
        if self.wait is None and playback.began is not None:
            self._start(playback.began)
        self._leaves_at = playback.ends_at

    def _start(self, when: float) -> None:
        self.wait = max(0.0, when - self.arrived)
        if self._context.on_start:
            self._context.on_start(self)

    def _account_for(self, playback: Playback, until: float) -> None:
        if playback.began is not None:
            if self.watched:
                self.stalled += max(0.0, playback.began - self.left_at)  # the pause after a seek
            self.stalled += playback.stalled + max(0.0, until - playback.runs_out)
            self.watched += playback.watched(until)
        self.left_at, self._leaves_at = until, math.inf

    def _arm(self) -> None:
        if self._timer is None:
            self._timer = self._context.clock.call_at(self._leaves_at, self._leave)

    def _leave(self) -> None:
        if self._task:
            self._leaving = True
            self._task.cancel()
