"""How popular each title is about to be, with a memory that fits the audience.

Shares are estimated under several memories at once, and the blend that has lately ranked best is believed. Memory is
measured in views, not seconds, so a quiet night or a sparse trace forgets nothing. A sudden shift wipes only the last
memory, so a false alarm costs little.
"""

import math
from collections import OrderedDict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vodring.model.catalog import Catalog, Video
from vodring.policies.reach.contest import Contest
from vodring.policies.reach.rates import Belief, RateModel
from vodring.policies.reach.shifts import ShiftDetector

_MEMORIES = (256, 1024, 4096, 16384, 131072, 4194304, 4194304)  # the mean views between two jumps of a title's share
_LAST = len(_MEMORIES) - 1
_MOST_TITLES = 100_000  # remembered, at 2 kB each; the one that was viewed longest ago is forgotten
_LASTING = 16384  # views, in which a count fades by a factor of e
_CREDIT = 0.25  # views that every title is taken to have had
_SHORTEST_LINE = 32  # views
_UNSEEN = ""  # stands for every title that has had no view
# Each ranking is a blend of neighbouring memories, since titles do not all change at one pace. The last stands alone.
_PARTS = np.array([
    (2, 1, 0, 0, 0, 0, 0),
    (1, 1, 1, 0, 0, 0, 0),
    (0, 1, 1, 1, 0, 0, 0),
    (0, 0, 1, 1, 1, 0, 0),
    (0, 0, 0, 1, 1, 1, 0),
    (0, 0, 0, 0, 1, 1, 0),
    (0, 0, 0, 0, 0, 0, 1),
])  # fmt: skip
_BLENDS = _PARTS / _PARTS.sum(axis=1)[:, None]


class _Line(NamedTuple):
    """A title's standing for as long as it is not viewed, which is far cheaper to read than to work out."""

    until: int  # the view at which it ends
    standing: float  # there
    slope: float  # for each view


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
        self._counts: dict[str, float] = {}  # by title, at its last view
        self._lines: dict[str, _Line] = {}  # by title
        self._contest = Contest(len(_BLENDS), _LAST - 1)
        self._detector = ShiftDetector()
        self._starts = np.zeros(len(_MEMORIES), int)  # the view after which each memory starts

    @property
    def memory(self) -> int:
        return _MEMORIES[self._contest.leader]

    def standing(self, video: Video) -> float:
        """The log of the share of the coming views that will be of the video's title."""
        line = self._line(title_of(video))
        return line.standing - line.slope * (line.until - self.views)

    def lasting(self, video: Video) -> float:
        """The same from a plain count that fades slowly, which tells a former favourite from an unviewed title."""
        counted = -_LASTING * math.expm1(-self.views / _LASTING)
        return math.log((self._count(title_of(video)) + _CREDIT) / (counted + _CREDIT * self._model.titles))

    def add(self, video: Video) -> None:
        """A view of the video's title has begun."""
        title, contest, leader = title_of(video), self._contest, self._contest.leader
        ladder = self._catalog.title(video.title) if video.title else None
        titles = max(1, len(self._beliefs), len(self._catalog) // (len(ladder.videos) if ladder else 1))
        if not 0.7 < titles / self._model.titles < 1.4:
            self._model = _model_for(titles)
            self._lines.clear()
        self.views += 1
        self._lines.pop(title, None)
        self._counts[title] = self._count(title) + 1
        seen, belief = self._belief(title)
        self._beliefs[title] = self.views, self._model.viewed(belief, self.views - np.maximum(self._starts, seen))
        self._beliefs.move_to_end(title)
        if len(self._beliefs) > _MOST_TITLES:
            forgotten, _ = self._beliefs.popitem(last=False)
            self._lines.pop(forgotten, None)
            del self._counts[forgotten]
        contest.add(title)
        if contest.leader != leader:
            self._begin_era()
        if proof := self._detector.add(title, titles):
            self._start_afresh(proof)
        if contest.is_due:
            dates, beliefs = zip(*map(self._belief, contest.titles), strict=True)
            gaps = self.views - np.maximum.outer(self._starts, dates)
            contest.rank(list(contest.titles), _BLENDS @ self._model.shares(beliefs, gaps))

    def _count(self, title: str) -> float:
        if title not in self._beliefs:
            return 0.0
        return self._counts[title] * math.exp((self._beliefs[title][0] - self.views) / _LASTING)

    def _line(self, title: str) -> _Line:
        if title not in self._beliefs:
            title = _UNSEEN
        line = self._lines.get(title)
        if line is None or self.views > line.until:
            line = self._lines[title] = self._draw_line(title)
        return line

    def _draw_line(self, title: str) -> _Line:
        """The longer a title has gone unviewed, the more slowly its standing bends."""
        seen, belief = self._belief(title)
        length = 1 + min(self.views // 8, _SHORTEST_LINE) + (self.views - max(seen, int(self._starts[_LAST]))) // 2
        gaps = (self.views - np.maximum(self._starts, seen))[:, None] + (0, length)
        shares = self._model.course(belief, gaps)
        now, then = map(math.log, (_BLENDS[self._contest.leader] @ shares).tolist())
        return _Line(self.views + length, then, (then - now) / length)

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
        self._begin_era()

    def _begin_era(self) -> None:
        self.era += 1
        self._lines.clear()
