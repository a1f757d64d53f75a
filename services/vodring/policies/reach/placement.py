"""The plan for one cache: a run for each video, which grows at the cost of the least valuable ends of the others."""

import math
from collections.abc import Callable, Iterator

from vodring.model.catalog import Video
from vodring.policies.ranking import Ranking
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.retention import Retention, step_around


class Rescored:
    """A ranking whose scores drift. All are renewed after as many views as there are videos in it, or in a new era."""

    def __init__(self, forecast: Forecast, score: Callable[[Video], float]) -> None:
        self._forecast = forecast
        self._score = score
        self._ranking = Ranking()
        self._era, self._renewed = forecast.era, forecast.views

    def __iter__(self) -> Iterator[tuple[Video, float]]:
        return ((video, self._ranking[video]) for video in self._ranking)

    def put(self, video: Video) -> None:
        self._ranking[video] = self._score(video)

    def discard(self, video: Video) -> None:
        self._ranking.discard(video)

    def lowest(self, but: Video | None = None) -> tuple[Video | None, float]:
        forecast, ranking = self._forecast, self._ranking
        if forecast.era != self._era or forecast.views > self._renewed + max(32, len(ranking)):
            self._era, self._renewed = forecast.era, forecast.views
            for video in list(ranking):
                self.put(video)
        lowest = ranking.lowest(lambda video: video is but)
        return lowest, math.inf if lowest is None else ranking[lowest]


class Placement:
    """A run is a head, which is never trimmed, and a body after it. Worth is a logarithm, by the byte."""

    def __init__(
        self,
        capacity: int,
        holds_heads: bool,
        forecast: Forecast,
        retention: Retention,
        standing: Callable[[Video], float],
        on_change: Callable[[Video], None],
    ) -> None:
        """Without `holds_heads`, the cache leaves the heads to others and holds only the bodies."""
        self.free = capacity
        self.heads: dict[Video, int] = {}  # where each ends
        self.bodies: dict[Video, int] = {}
        self._holds_heads = holds_heads
        self._retention = retention
        self._on_change = on_change
        self._ends = Rescored(
            forecast, lambda video: standing(video) + math.log(retention.at(video, self.bodies[video] - 1))
        )

    def end(self, video: Video) -> int:
        return self.bodies.get(video) or self.heads.get(video, 0)

    def run(self, video: Video) -> tuple[int, int]:
        start, end = 0 if self._holds_heads else self.heads.get(video, 0), self.end(video)
        return (start, end) if start < end else (0, 0)

    def price(self) -> float:
        """The worth of what one more byte would displace."""
        return -math.inf if self.free else self._ends.lowest()[1]

    def could_spare(self, room: int, worth: float) -> bool:
        """Whether `room` bytes are free or worth less than `worth`."""
        room -= self.free
        for video, price in self._ends:
            if room <= 0 or price >= worth:
                break
            head, end = self.heads.get(video, 0), self.bodies[video]
            too_many = self._retention.at(video, end - 1) * math.exp(min(worth - price, 100))
            while end > head and self._retention.at(video, end - 1) < too_many:
                start = max(head, step_around(video, end - 1)[0])
                room, end = room - (end - start), start
        return room <= 0

    def place(self, video: Video, head: int, end: int) -> None:
        """Sets the video's run, and takes the room for it from bodies, whatever they are worth."""
        self._set(video, head, end)
        self._clear(0, math.inf)

    def grow(self, video: Video, bid: float, limit: int) -> None:
        """Extends the body towards `limit` while it outbids others. `bid` is its worth if every viewer stayed."""
        end = before = self.end(video)
        while end < limit:
            stop = min(limit, step_around(video, end)[1])
            self._clear(stop - before, bid + math.log(self._retention.at(video, end)), video)
            end = min(stop, before + self.free)
            if end < stop:
                break
        if end > before:
            self._set(video, self.heads.get(video, 0), end)

    def rescore(self, video: Video) -> None:
        if video in self.bodies:
            self._ends.put(video)

    def _clear(self, room: int, worth: float, but: Video | None = None) -> None:
        while self.free < room:
            victim, price = self._ends.lowest(but)
            if victim is None or price >= worth:
                return
            end = self.bodies[victim]
            self._set(victim, self.heads.get(victim, 0), max(step_around(victim, end - 1)[0], end - room + self.free))

    def _set(self, video: Video, head: int, end: int) -> None:
        before = self.run(video)
        if head:
            self.heads[video] = head
        else:
            self.heads.pop(video, None)
        if end > head:
            self.bodies[video] = end
            self._ends.put(video)
        elif self.bodies.pop(video, None):
            self._ends.discard(video)
        after = self.run(video)
        self.free += (before[1] - before[0]) - (after[1] - after[0])
        self._on_change(video)
