"""The player of a plain video. It fetches ranges to keep its buffer between half full and full."""

import math

from vodring.nodes.transport import SourceError
from vodring_loadgen.players.playback import BlockPlayback
from vodring_loadgen.players.player import Player


class ProgressivePlayer(Player):
    __slots__ = ("_playback",)

    async def watch(self) -> None:
        context, clock, video = self._context, self._context.clock, self.visit.video
        for start, stop in self.visit.parts:
            if self.wait is not None:
                await clock.sleep_until(self.left_at)
            self._playback = playback = BlockPlayback(
                video.size, video.byte_rate, start - start % context.grain, stop, context.scenario.catalog.block
            )
            try:
                await self._fill_buffer(playback)
            except SourceError as error:
                self._account_for(playback, min(clock.now(), playback.ends_at))
                self.fail(error)
                return
            self._account_for(playback, playback.ends_at)

    async def _fill_buffer(self, playback: BlockPlayback) -> None:
        context, video = self._context, self.visit.video
        clock, buffer = context.clock, context.scenario.workload.buffer
        while playback.received < video.size:
            now = clock.now()
            if playback.began is not None:
                due = now + max(0.0, playback.buffered(now) - buffer / 2)
                if due >= playback.ends_at:
                    return
                await clock.sleep_until(due)
                now = clock.now()
            end = playback.next_end(buffer, now)
            end = min(video.size, end + -end % context.grain)
            try:
                if not await self._request(video, playback.received, end, playback.buffered(now)):
                    return
            except SourceError as error:
                if not await self._recover(error):
                    return

    def _receive(self, end: int, when: float) -> None:
        self._playback.receive(end, when)
        self._note(self._playback)
        if self._leaves_at < math.inf and (end < self._asked or self.link):
            self._arm()

    def _step(self, position: int, now: float) -> int:
        """Block by block, except for what arrives before the buffer runs out, or after the viewer's last byte."""
        playback = self._playback
        if self.link is None or playback.ends_at < math.inf:
            return self._asked
        return max(playback.to_next_block(), self.link.room(now, playback.runs_out))
