"""The player of a title. It fetches one segment at a time, in the rendition that its rule chooses."""

import math

from vodring.model.catalog import Title, Video
from vodring.model.segments import Segments
from vodring.nodes.transport import Ask, SourceError
from vodring_loadgen.players.abr import RULES
from vodring_loadgen.players.abr.estimate import Estimate
from vodring_loadgen.players.playback import Playback
from vodring_loadgen.players.player import Player, PlayerContext, WebTarget
from vodring_loadgen.players.quality import Quality
from vodring_loadgen.workload.visit import Visit

DEFAULT_BUFFER = 30.0  # seconds, where workload.buffer is "all"
_SHORTEST_TRANSFER = 1e-6  # seconds; without a limit on any link, a segment takes no time at all
_DRIFT = 0.05  # of a segment's length, by which the cuts of two tracks may differ and still count as the same


class AdaptivePlayer(Player):
    __slots__ = ("_buffer", "_estimate", "_prepared", "_preparing", "_quality", "_rule", "_segment", "_title", "rungs")

    def __init__(self, context: PlayerContext, visit: Visit, arrived: float) -> None:
        super().__init__(context, visit, arrived)
        assert visit.title
        self.rungs: list[int] = []  # the rendition of each segment fetched, in order
        self._title = title = visit.title
        self._segment = segment = usual_segment(title)
        self._buffer = largest_buffer(context.scenario.workload.buffer, segment)
        self._rule = RULES[self.abr](title.byte_rates, segment, self._buffer)
        self._estimate = Estimate(segment)
        self._quality = Quality(title.byte_rates)
        self._prepared: list[Video] = []  # the tracks whose playlists it has
        self._preparing = 0.0  # seconds spent on playlists for the present segment, which say nothing of throughput

    async def watch(self) -> None:
        clock, quality, size, duration = self._context.clock, self._quality, self.visit.video.size, self._title.duration
        for first, last in self.visit.parts:
            await clock.sleep_until(self.left_at)
            start = first / size * duration
            playback = Playback(start, last / size * duration)
            try:
                await self._fill_buffer(playback, start)
                until = playback.ends_at
            except SourceError as error:
                until = min(clock.now(), playback.ends_at)
                self.fail(error)
            self._account_for(playback, until)
            quality.watched(start + playback.watched(until))
            self.played_bits, self.switches = quality.bits, quality.switches
            if self.error:
                return

    async def _fill_buffer(self, playback: Playback, start: float) -> None:
        clock, title, estimate = self._context.clock, self._title, self._estimate
        most, drift = self._buffer - self._segment, _DRIFT * self._segment  # seconds
        position, rendition, index = start, -1, 0  # the seconds before `position` have been fetched
        audio: Video | None = None
        sound = 0  # the next audio segment
        while position < title.duration:
            now = clock.now()
            level = position - start - playback.watched(now)
            due = now + max(0.0, level - most)
            if due >= playback.ends_at:
                return
            if due > now:
                await clock.sleep_until(due)
                now, level = clock.now(), most
            choice = self._rule.choose(level, estimate) if estimate.throughput else 0
            video = title.renditions[choice]
            cuts = segments_of(video)
            index = index + 1 if choice == rendition else cuts.index_at_time(position + drift * (rendition >= 0))
            reaches = cuts.time(index + 1) if index + 1 < len(cuts) else title.duration
            wanted = [(video, *cuts.span(index))]
            if title.audio_for(choice) is not audio:
                audio = title.audio_for(choice)
                sound = segments_of(audio).index_at_time(position + drift * (rendition >= 0)) if audio else 0
            while (
                audio
                and sound < len(segments_of(audio))
                and segments_of(audio).time(sound) < max(start + 1e-9, reaches - drift)
            ):
                wanted.append((audio, *segments_of(audio).span(sound)))
                sound += 1
            size, latency = 0, 0.0
            for track, first, end in wanted:
                if first < end and not await self.fetch(track, first, end, level):
                    return
                size, latency = size + end - first, latency + self.latency
            done = clock.now()
            took, self._preparing = done - now - self._preparing, 0.0
            estimate.add(size, max(took - latency, _SHORTEST_TRANSFER), min(latency, took))
            self._quality.fetched(choice, position)
            self.rungs.append(choice)
            position, rendition = max(position, reaches), choice
            playback.extend(position, done)
            self._note(playback)

    async def _prepare(self, web: WebTarget, ask: Ask) -> None:
        if ask.video not in self._prepared:
            clock, patience = self._context.clock, self._context.scenario.workload.patience
            began = clock.now()
            await web.read_documents(self._route.node, self._title, ask, not self._prepared, patience)
            self._prepared.append(ask.video)
            self._preparing += clock.now() - began


def largest_buffer(buffer: float, segment: float) -> float:
    """Seconds, from `workload.buffer` and the length of a segment."""
    return max(segment, buffer) if buffer < math.inf else max(DEFAULT_BUFFER, 3 * segment)


def usual_segment(title: Title) -> float:
    """Seconds. The median of the first few, since a packager may make the first and the last shorter."""
    cuts = segments_of(title.renditions[0])
    durations = sorted(cuts.duration(index) for index in range(min(len(cuts), 9)))
    return durations[len(durations) // 2] or title.duration


def segments_of(video: Video) -> Segments:
    assert video.segments is not None
    return video.segments
