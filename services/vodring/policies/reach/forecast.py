"""How popular each title is about to be, with a memory that fits the audience.

Shares are estimated under several memories at once, and the one that has lately ranked best is believed. Memory is
measured in views, not seconds, so a quiet night or a sparse trace forgets nothing. A sudden shift wipes only the last
memory, so a false alarm costs little.
"""

import math
from collections import OrderedDict
from functools import lru_cache

import numpy as np

from vodring.model.catalog import Catalog, Video
from vodring.policies.reach.contest import Contest
from vodring.policies.reach.rates import Belief, RateModel
from vodring.policies.reach.shifts import ShiftDetector

_MEMORIES = (256, 1024, 4096, 16384, 131072, 4194304, 4194304)  # the mean views between two jumps of a title's share
_LAST = len(_MEMORIES) - 1
_MOST_TITLES = 100_000  # remembered, at 2 kB each; the one that was viewed longest ago is forgotten


@lru_cache(maxsize=8)
def _model_for(titles: int) -> RateModel:
    """The nodes of one process share it."""
    return RateModel(_MEMORIES, titles)


def title_of(video: Video) -> str:
    return video.title or video.id


class Forecast:
    def __init__(self, catalog: Catalog) -> None:
        self.views = 0
        self.shifts = 0
        self.era = 0  # rises when many estimates change at once
        self._catalog = catalog
        self._model = _model_for(len(catalog) or 1)
        self._beliefs: OrderedDict[str, tuple[int, Belief]] = OrderedDict()  # by title: its last view, and the belief
        self._standings: dict[str, float] = {}  # those worked out since the last view
        self._contest = Contest(len(_MEMORIES), _LAST - 1)
        self._detector = ShiftDetector()
        self._starts = np.zeros(len(_MEMORIES), int)  # the view after which each memory starts

    @property
    def memory(self) -> int:
        return _MEMORIES[self._contest.leader]

    def standing(self, video: Video) -> float:
        """The log of the share of the coming views that will be of the video's title."""
        title, leader = title_of(video), self._contest.leader
        if title not in self._standings:
            seen, belief = self._belief(title)
            gap = self.views - max(seen, int(self._starts[leader]))
            self._standings[title] = math.log(self._model.share(belief, leader, gap))
        return self._standings[title]

    def add(self, video: Video) -> None:
        """A view of the video's title has begun."""
        title, contest, leader = title_of(video), self._contest, self._contest.leader
        ladder = self._catalog.title(video.title) if video.title else None
        titles = max(1, len(self._beliefs), len(self._catalog) // (len(ladder.videos) if ladder else 1))
        if not 0.7 < titles / self._model.titles < 1.4:
            self._model = _model_for(titles)
        self.views += 1
        self._standings.clear()
        seen, belief = self._belief(title)
        self._beliefs[title] = self.views, self._model.viewed(belief, self.views - self._starts.clip(min=seen))
        self._beliefs.move_to_end(title)
        if len(self._beliefs) > _MOST_TITLES:
            self._beliefs.popitem(last=False)
        contest.add(title)
        self.era += contest.leader != leader
        if proof := self._detector.add(title, titles):
            self._start_afresh(proof)
        if contest.is_due:
            dates, beliefs = zip(*map(self._belief, contest.titles), strict=True)
            gaps = self.views - np.maximum.outer(self._starts, dates)
            contest.rank(list(contest.titles), self._model.shares(beliefs, gaps))

    def _belief(self, title: str) -> tuple[int, Belief]:
        seen, belief = self._beliefs.get(title) or (0, self._model.prior)
        if self.shifts and 0 < seen <= self._starts[_LAST]:
            belief[_LAST] = self._model.prior[_LAST]
        return seen, belief

    def _start_afresh(self, proof: list[str]) -> None:
        """The last memory keeps only the views that proved the shift."""
        self._starts[_LAST] = shifted = self.views - len(proof)
        fresh: dict[str, tuple[int, Belief]] = {}
        for now, title in enumerate(proof, shifted + 1):
            seen, belief = fresh.get(title) or (shifted, self._model.prior)
            fresh[title] = now, self._model.viewed(belief, np.full(len(_MEMORIES), now - seen))
        for title, (_, belief) in fresh.items():
            self._beliefs[title][1][_LAST] = belief[_LAST]
        self._contest.restart(_LAST)
        self.shifts += 1
        self.era += 1
