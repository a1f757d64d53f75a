"""The plan for one cache: a body for each video, which grows at the cost of the least valuable ends of the others."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterator

from vodring.model.catalog import Video
from vodring.model.piece import Span
from vodring.policies.ranking import Ranking
from vodring.policies.reach.forecast import Forecast
from vodring.policies.reach.retention import Retention
from vodring.policies.reach.steps import step_around

_FASTEST_ROUND = 32  # views in which all scores of a small ranking are renewed, and fewer while little is known
_SCRAP = 0.005  # of a cache: less free room than this, such as a head leaves behind, does not make it cheap
_MOST_AT_ONCE = 32  # scores renewed for one question, which bounds the time of a decision


class Rescored:
    """A ranking whose scores drift. The oldest score is renewed at each view, and all of them soon in a new era."""

    def __init__(self, forecast: Forecast, score: Callable[[Video], float]) -> None:
        self._forecast = forecast
        self._score = score
        self._ranking: Ranking[Video] = Ranking()
        self._scored: OrderedDict[Video, int] = OrderedDict()  # at which view; the oldest first
        self._era, self._era_began, self._asked = forecast.era, 0, -1

    def __iter__(self) -> Iterator[tuple[Video, float]]:
        return ((video, self._ranking[video]) for video in self._ranking)

    def put(self, video: Video) -> None:
        self._ranking[video] = self._score(video)
        self._scored[video] = self._forecast.views
        self._scored.move_to_end(video)

    def discard(self, video: Video) -> None:
        self._ranking.discard(video)
        self._scored.pop(video, None)

    def lowest(self, but: Video | None = None) -> tuple[Video | None, float]:
        if self._asked != self._forecast.views:
            self._renew()
        lowest = self._ranking.lowest(lambda video: video is but)
        return lowest, math.inf if lowest is None else self._ranking[lowest]

    def _renew(self) -> None:
        self._asked = now = self._forecast.views
        if self._forecast.era != self._era:
            self._era, self._era_began = self._forecast.era, now
        stale = max(self._era_began, now - max(min(_FASTEST_ROUND, now // 8), len(self._scored)))
        for _ in range(min(_MOST_AT_ONCE, len(self._scored))):
            video, scored = next(iter(self._scored.items()))
            if scored >= stale:
                break
            self.put(video)


class Placement:
    """A video has a head, which is never trimmed, and a body after it. Worth is a logarithm, by the byte."""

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
        self.bodies: dict[Video, Span] = {}  # each may overlap its head
        self._scrap = capacity * _SCRAP
        self._holds_heads = holds_heads
        self._retention = retention
        self._on_change = on_change
        self._ends = Rescored(
            forecast, lambda video: standing(video) + math.log(retention.at(video, self.bodies[video][1] - 1))
        )

    def end(self, video: Video) -> int:
        return self.bodies[video][1] if video in self.bodies else self.heads.get(video, 0)

    def body(self, video: Video) -> Span:
        """Without the head."""
        start, end = self.bodies.get(video, (0, 0))
        return (max(start, self.heads.get(video, 0)), end) if end else (0, 0)

    def price(self) -> float:
        """The worth of what more bytes would displace."""
        return -math.inf if self.free > self._scrap else self._ends.lowest()[1]

    def could_spare(self, room: int, worth: float) -> bool:
        """Whether `room` bytes are free or worth less than `worth`."""
        room -= self.free
        for video, price in self._ends:
            if room <= 0 or price >= worth:
                break
            first, end = self.body(video)
            too_many = self._retention.at(video, end - 1) * math.exp(min(worth - price, 100))
            while end > first and self._retention.at(video, end - 1) < too_many:
                start = max(first, step_around(video, end - 1)[0])
                room, end = room - (end - start), start
        return room <= 0

    def set_head(self, video: Video, head: int) -> None:
        """Takes the room for it from bodies, whatever they are worth. So does `set_body`."""
        self._set(video, head, *self.bodies.get(video, (0, 0)))
        self._clear(0, math.inf)

    def set_body(self, video: Video, start: int, end: int) -> None:
        self._set(video, self.heads.get(video, 0), start, end)
        self._clear(0, math.inf)

    def grow(self, video: Video, bid: float, start: int, limit: int) -> None:
        """Extends the body, or begins one at `start`, while it outbids others. `bid` is the title's worth."""
        start = self.bodies[video][0] if video in self.bodies else start
        end = before = max(start, self.end(video))
        while end < limit:
            stop = min(limit, step_around(video, end)[1])
            self._clear(stop - before, bid + math.log(self._retention.at(video, end)), video)
            end = min(stop, before + self.free)
            if end < stop:
                break
        if end > before:
            self._set(video, self.heads.get(video, 0), start, end)

    def rescore(self, video: Video) -> None:
        if video in self.bodies:
            self._ends.put(video)

    def _clear(self, room: int, worth: float, but: Video | None = None) -> None:
        while self.free < room:
            victim, price = self._ends.lowest(but)
            if victim is None or price >= worth:
                return
            start, end = self.bodies[victim]
            end = max(step_around(victim, end - 1)[0], end - room + self.free)
            self._set(victim, self.heads.get(victim, 0), start, end)

    def _size(self, video: Video) -> int:
        start, end = self.body(video)
        return end - start + self._holds_heads * self.heads.get(video, 0)

    def _set(self, video: Video, head: int, start: int, end: int) -> None:
        self.free += self._size(video)
        if head:
            self.heads[video] = head
        else:
            self.heads.pop(video, None)
        if end > max(head, start):
            self.bodies[video] = start, end
            self._ends.put(video)
        elif self.bodies.pop(video, None):
            self._ends.discard(video)
        self.free -= self._size(video)
        self._on_change(video)
