"""Two-phase replacement (Wang, Lin, Huang and Chen): a cheap test of popularity guards a knapsack."""

import math
from collections.abc import Callable, Iterator
from typing import Literal

from pydantic import Field

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Change, Drop, Hold, Policy, View
from vodring.policies.papers.knapsack import Item, cheapest_to_leave_out
from vodring.policies.papers.popularity import Popularity
from vodring.policies.ranking import Ranking
from vodring.scenario.units import Duration

_QUARTERS = 4


class TwoPhase(Policy):
    """Lets a popular enough video compete in a knapsack of views × size (Wang, Lin, Huang and Chen)."""

    class Options(base.Options):
        mode: Literal["non-predict", "predict"] = "non-predict"
        strict: bool = False
        period: Duration = Field(86400.0, gt=0)

    options: Options
    sharing = "peer-table"
    whole_videos = True

    def setup(self) -> None:
        self.popularity = Popularity(self.options.period)
        self.cached: Ranking[Video] = Ranking()  # by popularity
        self.thresholds: dict[int, float] = {}  # quarter -> the least count that a cached video had in it

    def on_view(self, view: View) -> Iterator[Change]:
        video = view.video
        standing = self.popularity.add(video, view.time)
        if self.options.mode == "predict":
            self.note_threshold(view.time)
        if not self.cache.held(video):
            self.cached.discard(video)
            if not 0 < video.size <= self.cache.capacity:
                return
            if video.size > self.cache.free:
                victims = self.phase_two(view) if self.phase_one(view, standing) else None
                if victims is None:
                    return
                for victim in victims:
                    self.cached.discard(victim.video)
                    yield Drop(victim.video)
            yield Hold(video)
        self.cached[video] = standing

    def phase_one(self, view: View, standing: float) -> bool:
        rival = self.still_cached(self.cached.highest if self.options.strict else self.cached.lowest)
        if rival is None or standing > self.cached[rival]:
            return True
        threshold = self.thresholds.get(self.quarter(view.time) - _QUARTERS)  # only predict mode keeps any
        if threshold is None:
            return False
        return self.site.rng.random() * threshold < self.popularity.count(view.video, view.time)

    def phase_two(self, view: View) -> list[Item] | None:
        """The videos that make way, or None if the best knapsack is the one without the new video."""
        video, count = view.video, self.popularity.count
        items = (Item(v, size, count(v, view.time) * size) for v in self.cached if (size := self.cache.held(v)))
        return cheapest_to_leave_out(items, video.size - self.cache.free, count(video, view.time) * video.size)

    def quarter(self, time: float) -> int:
        return math.floor(time / self.options.period * _QUARTERS)

    def note_threshold(self, time: float) -> None:
        if least := self.still_cached(self.cached.lowest):
            now = self.quarter(time)
            if now not in self.thresholds:
                self.thresholds = {q: count for q, count in self.thresholds.items() if q >= now - _QUARTERS}
            self.thresholds[now] = min(self.thresholds.get(now, math.inf), self.popularity.count(least, time))

    def still_cached(self, pick: Callable[[], Video | None]) -> Video | None:
        while (video := pick()) and not self.cache.held(video):
            self.cached.discard(video)
        return video
