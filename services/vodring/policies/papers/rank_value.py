"""Rank value replacement (Nair and Jayarekha): RV = Age + (cost / size) · P."""

import math
from collections import Counter
from collections.abc import Iterable

from pydantic import Field

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Change, View
from vodring.policies.textbook.items import Item
from vodring.policies.textbook.ranked import RankedPolicy

_QUICKEST_CONNECT = 0.001  # seconds; on a link without delay a cost of 0 would erase the second term


class Returns:
    """The paper's V[i], the number of videos viewed at least i times, kept only for the counts that a video has now."""

    def __init__(self) -> None:
        self._views: Counter[Video] = Counter()
        self._exactly: Counter[int] = Counter()
        self._at_least: dict[int, int] = {}

    def add(self, video: Video) -> None:
        old = self._views[video]
        self._views[video] = new = old + 1
        self._exactly[new] += 1
        if not old:
            self._at_least[new] = len(self._views)
            return
        self._exactly[old] -= 1
        self._at_least[new] = self._at_least[old] - self._exactly[old]
        if not self._exactly[old]:
            del self._exactly[old], self._at_least[old]

    def chance(self, video: Video) -> float:
        """V[i+1] / V[i]: of the videos that came as far as this one, the share that was viewed again."""
        views = self._views[video]
        return 1 - self._exactly[views] / self._at_least[views]


class RankValue(RankedPolicy):
    """Evicts the video of lowest rank value, from its age, cost, size and chance of return (Nair and Jayarekha)."""

    class Options(base.Options):
        k: float = Field(1.0, ge=0, le=1e30)
        b: float = Field(1.0, ge=-50, le=50)
        alpha: float = Field(0.77, ge=0.01)

    options: Options
    takes_slices = False

    def setup(self) -> None:
        super().setup()
        wan = self.site.links.wan
        self.cost = max(2 * wan.delay, _QUICKEST_CONNECT) + self.options.k / (wan.rate or math.inf)
        self.returns = Returns()
        self.stays: dict[Video, tuple[float, float, float]] = {}  # when cached, when last viewed, Age
        self.now = 0.0

    def on_view(self, view: View) -> Iterable[Change]:
        self.now = view.time
        self.returns.add(view.video)
        return super().on_view(view)

    def score(self, item: Item) -> float:
        video, now = item[0], self.now
        cached, last, age = self.stays[video] if self.requests[item] > 1 else (now, now, 0.0)
        if now > last:  # a view at the same instant has no interval, and leaves Age as it is
            age = (now - cached) / (now - last)
        self.stays[video] = (cached, now, age)
        digits = max(1.0, math.log10(video.size))
        chance = math.pow(self.returns.chance(video), 1 / self.options.alpha) / math.pow(digits, self.options.b)
        return age + self.cost / video.size * chance
