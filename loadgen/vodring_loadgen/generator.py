"""Plays an audience, open loop: a viewer arrives on schedule whatever has become of the others."""

import asyncio
from collections.abc import Callable, Sequence

from vodring.model.clock import wake
from vodring_loadgen.audience import Audience
from vodring_loadgen.players.factory import player_for
from vodring_loadgen.players.player import Player, PlayerContext
from vodring_loadgen.tally import Tally, timeline_step
from vodring_loadgen.workload.visit import Visit

_BURST = 32  # arrivals that may be started without letting anything else run


class Generator:
    def __init__(self, context: PlayerContext, audience: Audience, shard: tuple[int, int] = (1, 1)) -> None:
        """`shard` (i, n) plays every n-th viewer, from the i-th."""
        self.audience = audience
        self.tally = Tally(timeline_step(audience.duration))
        self.total = len(range(shard[0] - 1, audience.total, shard[1]))  # it grows while an automatic warm-up plays
        self.started = 0
        self.ended = 0
        self.warming = audience.most_warmup > 0  # an automatic warm-up is playing
        self.warmup = audience.warmup  # views before the measured ones, over all shards
        self.zero = context.clock.now()  # what visits, faults and changes count from; after an automatic warm-up
        self.measuring_from: float | None = None
        self.has_settled: Callable[[], bool] = lambda: False  # asked after each arrival of an automatic warm-up
        self.on_zero: Callable[[], object] = lambda: None
        self.on_measuring: Callable[[], object] = lambda: None  # the first measured viewer is about to arrive
        self.on_last_arrival: Callable[[], object] = lambda: None
        self.on_arrival: Callable[[float], object] | None = None  # with how late it is, in scenario seconds
        self.play_warming: Callable[[Visit], object] | None = None  # plays a warm-up's view at once, with no player
        self.on_end: Sequence[Callable[[Player], object]] = ()  # of any view, warm-up included
        self.on_measured: Sequence[Callable[[Player], object]] = ()
        self.context = context
        self._shard = shard
        self._players: dict[Player, asyncio.Task[None]] = {}
        self._done: asyncio.Future[None] = context.clock.loop.create_future()

    @property
    def complete(self) -> bool:
        return self.ended == self.total and not self.warming

    async def play(self) -> None:
        """Returns when every view has ended, or soon after `stop`. Views under way then are not counted."""
        self.zero = self.context.clock.now()
        if not self.warming:
            self.on_zero()
        arrivals = self.context.clock.loop.create_task(self._arrive())
        try:
            await self._done
        finally:
            tasks = [arrivals, *self._players.values()]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def stop(self) -> None:
        wake(self._done)

    async def _arrive(self) -> None:
        first, every = self._shard
        try:
            if self.warming:
                await self._warm_up()
            for visit in self.audience.visits():
                if visit.number % every == first - 1:
                    await self._start(visit)
            self.on_last_arrival()
        except Exception as error:
            self._fail(error)
        if self.complete:
            self.stop()

    async def _warm_up(self) -> None:
        (first, every), settled, last = self._shard, False, 0.0
        for visit in self.audience.warming():
            if self.warmup % every == first - 1:
                self.total += 1
                await self._start(visit)
            self.warmup, last = self.warmup + 1, visit.time
            settled = settled or self.has_settled()
            if settled and self.audience.may_stop_warming(self.warmup):
                break
        await self.context.clock.sleep_until(self.zero + last)
        self.audience = self.audience.after(self.warmup)
        self.tally.step = timeline_step(self.audience.duration)
        self.total = self.started + len(range(first - 1, self.audience.total, every))
        self.zero, self.warming = self.zero + last, False
        self.on_zero()

    async def _start(self, visit: Visit) -> None:
        clock, due = self.context.clock, self.zero + visit.time
        await clock.sleep_until(due)
        if visit.measured and self.measuring_from is None:
            self.measuring_from = due
            self.on_measuring()
        if self.on_arrival:
            self.on_arrival(max(0.0, clock.now() - due))
        if self.play_warming and not visit.measured:
            self.play_warming(visit)
            self.ended += 1
        else:
            player = player_for(self.context, visit, due)
            self._players[player] = clock.loop.create_task(self._watch(player))
        self.started += 1
        if not self.started % _BURST:
            await asyncio.sleep(0)

    async def _watch(self, player: Player) -> None:
        try:
            await player.watch()
            if player.visit.measured:
                self.tally.add(player)
                for listener in self.on_measured:
                    listener(player)
            self.ended += 1
            for listener in self.on_end:
                listener(player)
        except Exception as error:
            self._fail(error)
        finally:
            del self._players[player]
        if self.complete:
            self.stop()

    def _fail(self, error: Exception) -> None:
        if not self._done.done():
            self._done.set_exception(error)
