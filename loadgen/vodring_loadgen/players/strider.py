"""The player of most viewers in a quick run. It starts as any player does, then asks in a few long strides."""

from typing import Protocol

from vodring.model.catalog import Video
from vodring.nodes.transport import Ask, SourceError
from vodring_loadgen.players.player import Player, PlayerContext
from vodring_loadgen.workload.visit import Visit

Stride = tuple[float, Video, int, int]
"""Seconds after the arrival, the video, and its bytes."""

_PAUSE = 15.0  # seconds after an opening, in which the fetches that a policy starts on a new view go first
_LEAD = 86400.0  # seconds; with so much time in hand, every node sends a stride in one step


class Guide(Protocol):
    opens_apart: bool  # a long first request would delay the start, or overtake what a policy prefetches

    def plan(self, player: Player) -> list[Stride]:
        """In time order, and at least one."""

    def finish(self, player: Player) -> None: ...


class StridingPlayer(Player):
    """Its wait is true if it is measured. It cannot know of stalls or quality."""

    __slots__ = ("_guide", "_plays_until", "_starts_at", "_striding")

    def __init__(self, guide: Guide, context: PlayerContext, visit: Visit, arrived: float) -> None:
        super().__init__(context, visit, arrived)
        self.timed = False
        self._guide = guide
        self._starts_at = 0  # the offset whose arrival ends the wait, while that is watched for

    async def watch(self) -> None:
        clock, visit, strides = self._context.clock, self.visit, self._guide.plan(self)
        watching = self._seconds_watched(strides)
        # A proxy cannot see a viewer leave, so it counts a view as playing until all its bytes can have been watched.
        self._plays_until = self.arrived + max(self._seconds_fetched(strides), strides[-1][0])
        pause = 0.0
        try:
            if visit.measured and (self._guide.opens_apart or self.link or visit.title or visit.requests):
                await self._open(strides)
                pause = min(_PAUSE, watching / 2)
            elif visit.measured:
                self._starts_at = min(strides[0][3], self._context.scenario.catalog.block)
            self.link, self._striding = None, True
            for after, video, start, end in strides:
                if start < end:
                    await clock.sleep_until(self.arrived + max(after, pause))
                    await self.fetch(video, start, end, _LEAD)
        except SourceError as error:
            self.fail(error)
            self.left_at = clock.now()
            self.watched = 0.0 if self.wait is None else min(watching, self.left_at - self.arrived)
        else:
            self.watched, self.left_at = watching, max(self.arrived + watching, clock.now())
        self._guide.finish(self)

    async def _open(self, strides: list[Stride]) -> None:
        """Fetches the first block or segment, and its sound, at a player's pace. Takes them out of `strides`."""
        self._striding = False
        audio, opened = self.visit.title.audio if self.visit.title else (), set()
        for place, (after, video, start, end) in enumerate(strides):
            if (video in audio) in opened or (place and after):
                continue
            opened.add(video in audio)
            cuts = video.segments
            first = cuts.offset(cuts.index_at(start) + 1) if cuts else start + self._context.scenario.catalog.block
            strides[place] = after, video, min(first, end), end
            await self.fetch(video, start, min(first, end), 0.0)
        self._start(self._context.clock.now())

    def _receive(self, end: int, when: float) -> None:
        if 0 < self._starts_at <= end:
            self._starts_at = 0
            self._start(when)

    def _seconds_watched(self, strides: list[Stride]) -> float:
        visit = self.visit
        if visit.requests:
            return self._seconds_fetched(strides)
        return sum(stop - start for start, stop in visit.parts) / visit.video.byte_rate

    def _seconds_fetched(self, strides: list[Stride]) -> float:
        audio = self.visit.title.audio if self.visit.title else ()
        return sum((end - start) / video.byte_rate for _, video, start, end in strides if video not in audio)

    def _ask_for(self, video: Video, start: int, end: int, lead: float) -> Ask:
        ask = super()._ask_for(video, start, end, lead)
        ask.stays = max(0.0, self._plays_until - self._context.clock.now())
        ask.own_link |= self._striding and not self._starts_at
        return ask
