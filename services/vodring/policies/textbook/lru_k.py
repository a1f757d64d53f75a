import itertools

from pydantic import Field, StrictInt

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import View
from vodring.policies.textbook.ranked import RankedPolicy


class LruK(RankedPolicy):
    """Evicts the video whose k-th last view was longest ago, and first those with fewer than k views."""

    class Options(base.Options):
        k: StrictInt = Field(2, ge=1, le=100)

    options: Options

    def setup(self) -> None:
        super().setup()
        self.turns = itertools.count()  # in place of times, which a trace may repeat
        self.history: dict[Video, tuple[int, ...]] = {}  # outlives eviction

    def score(self, view: View) -> float:
        k = self.options.k
        self.history[view.video] = last = (*self.history.get(view.video, ()), next(self.turns))[-k:]
        return last[0] if len(last) == k else -1
