"""The share of a title's views that are sent each step of each of its renditions, learnt from leaves.

Titles with equally many renditions share one curve for each rendition. A title's own viewers then bend its curves, as
far as titles have proved to differ: where all are watched alike, a title's own few views would only add noise.
"""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vodring.model.catalog import Catalog, Video
from vodring.policies.base import Leave
from vodring.policies.reach.forecast import title_of
from vodring.policies.reach.steps import STEPS, WIDTHS, coverage, edges, step_at

Table = NDArray[np.floating]  # one row for each of a title's videos

_MEMORY = 4000  # views, after which the older ones count half
_TITLE_MEMORY = 100  # the same for one title
_PRESUMED = 2.0  # viewers taken to have finished, so that no step is ever worth nothing
_WEIGHTS = np.array([1e9, 32.0, 8.0, 2.0])  # how many of a title's own views the shared curve may count for
_LEAD = 1.0  # in squared error, by which another weight must have predicted better
_SKIPPED = 0.5  # a rendition's opening is left out while fewer viewers get it than this share of its best step's
_MOST_TITLES = 100_000

# A title's own views are counted in four parts, which end at a tenth, a quarter, a half and the end.
_PART_OF = np.searchsorted([0.1, 0.25, 0.5], np.cumsum(WIDTHS) - 1e-9)
_TO_PARTS = np.eye(4)[_PART_OF] * WIDTHS[:, None]
_TO_PARTS /= _TO_PARTS.sum(axis=0)


class Curve(NamedTuple):
    opening: float  # the share of views that are sent the first step
    used: float  # the share of views that are sent any of the video
    first: int  # the first step that is worth holding
    shares: list[float]  # by step; from `first` on they never rise, since a run cannot have gaps


@dataclass(slots=True)
class _Tally:
    sent: Table  # views, by step or by part
    views: float = 0.0
    users: Table = field(init=False)  # views that were sent any of each video
    curves: dict[int, Curve] = field(default_factory=dict)  # by row, as last worked out
    age: int = 0  # the `Retention._age` at which they were

    def __post_init__(self) -> None:
        self.users = np.zeros(len(self.sent))

    def add(self, sent: Table, memory: int) -> None:
        self.sent += sent
        self.users += sent.any(axis=1)
        self.views += 1
        if self.views >= 2 * memory:
            self.sent /= 2
            self.users /= 2
            self.views /= 2

    def means(self) -> Table:
        return self.sent / (self.views or 1)

    def shares(self) -> Table:
        return (self.sent + _PRESUMED / len(self.sent)) / (self.views + _PRESUMED)


class Retention:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._shared: dict[int, _Tally] = {}  # by the number of videos in a title
        self._own: OrderedDict[str, _Tally] = OrderedDict()  # by title
        self._view: list[Leave] = []  # the leaves so far of the view that is ending
        self._curves: dict[Video, Curve] = {}  # those asked for since the curves last changed
        self._errors = np.zeros(len(_WEIGHTS))
        self._leader = 0
        self._views = 0
        self._age = 0  # rises whenever the shared curves may have moved noticeably
        self._renew_at = 0.0

    def add(self, leave: Leave) -> None:
        """A view's leaves come together, and the one for the video that it began with is the last."""
        title = title_of(leave.video)
        self._view = [*(other for other in self._view[-64:] if title_of(other.video) == title), leave]
        if leave.switch:
            return
        leaves, self._view = self._view, []
        videos = self._videos(leave.video)
        sent = np.zeros((len(videos), STEPS))
        for each in leaves:
            if each.video in videos and each.delivered > 0 and 0 < each.reached <= each.video.size:
                # Without spans, a viewer who skipped is taken to have had an even part of all that lies before.
                density = 1.0 if each.spans else min(1.0, each.delivered / each.reached)
                sent[videos.index(each.video)] = density * coverage(each.video, each.spans or [(0, each.reached)])
        if sent.any():
            self._count(title, sent)

    def curve(self, video: Video) -> Curve:
        if (curve := self._curves.get(video)) is None:
            curve = self._curves[video] = self._work_out(video)
        return curve

    def _work_out(self, video: Video) -> Curve:
        videos = self._videos(video)
        row, shared = videos.index(video), self._shared_by(len(videos))
        own = self._own.get(title_of(video)) if self._leader else None
        tally = own if own and len(own.sent) == len(videos) else shared
        if tally.age != self._age:
            tally.age, tally.curves = self._age, {}
        if row not in tally.curves:
            shares = shared.shares()[row]
            if tally is not shared:
                usual, weight = shared.means()[row] @ _TO_PARTS + 1e-9, _WEIGHTS[self._leader]
                bend = (tally.sent[row] / usual + weight) / (tally.views + weight)
                shares = np.minimum(shares * bend[_PART_OF], 1.0)
            tally.curves[row] = _falling(shares, float(shared.users[row] + _PRESUMED) / (shared.views + _PRESUMED))
        return tally.curves[row]

    def at(self, video: Video, offset: int) -> float:
        return self.curve(video).shares[step_at(video, offset)]

    def expected(self, video: Video, start: int, end: int) -> float:
        """The bytes of [start, end) that one view of the title is sent, on average."""
        return float(np.diff(np.clip(edges(video), start, max(start, end))) @ self.curve(video).shares)

    def _videos(self, video: Video) -> tuple[Video, ...]:
        title = self._catalog.title(video.title) if video.title else None
        return title.videos if title and video in title.videos else (video,)

    def _shared_by(self, videos: int) -> _Tally:
        if videos not in self._shared:
            self._shared[videos] = _Tally(np.zeros((videos, STEPS)))
        return self._shared[videos]

    def _count(self, title: str, sent: Table) -> None:
        shared, parts = self._shared_by(len(sent)), sent @ _TO_PARTS
        own = self._own.pop(title, None)
        if own is None or len(own.sent) != len(sent):
            own = _Tally(np.zeros_like(parts))
        self._judge(own, shared.means() @ _TO_PARTS, parts)
        shared.add(sent, _MEMORY)
        own.add(parts, _TITLE_MEMORY)
        own.curves = {}
        if self._leader:
            self._curves.clear()
        self._own[title] = own
        if len(self._own) > _MOST_TITLES:
            self._own.popitem(last=False)
        self._views += 1
        if self._views >= self._renew_at or shared.views < 32:
            self._renew_at = self._views + min(self._views, _MEMORY) / 32
            self._age += 1
            self._curves.clear()

    def _judge(self, own: _Tally, usual: Table, parts: Table) -> None:
        """Scores how well each weight would have predicted this view."""
        weights = _WEIGHTS[:, None, None]
        guesses = (own.sent + weights * usual) / (own.views + weights)
        self._errors += ((guesses - parts) ** 2).sum(axis=(1, 2)) - self._errors / _MEMORY
        if self._errors[best := int(self._errors.argmin())] < self._errors[self._leader] - _LEAD:
            self._leader = best
            self._age += 1
            self._curves.clear()


def _falling(shares: NDArray[np.floating], used: float) -> Curve:
    """Where a later step is worth more than an earlier one, both get their mean (isotonic regression)."""
    first = int((shares >= _SKIPPED * shares.max()).argmax())
    pools: list[tuple[float, float, int]] = []  # mean, width and steps
    for mean, width in zip(shares[first:].tolist(), WIDTHS[first:].tolist(), strict=True):
        steps = 1
        while pools and pools[-1][0] < mean:
            earlier, wide, more = pools.pop()
            mean, width, steps = (earlier * wide + mean * width) / (wide + width), wide + width, steps + more
        pools.append((mean, width, steps))
    falling = [mean for mean, _, steps in pools for _ in range(steps)]
    return Curve(float(shares[0]), used, first, [*shares[:first].tolist(), *falling])
