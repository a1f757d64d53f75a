"""Interval caching: a proxy keeps what one viewer is sent for another who is watching the same video further back.

With a viewer on the way, those bytes are for a few minutes worth far more than the title's popularity says.
The tracker hears only when views begin and end, so it takes everyone to play straight on.
"""

import math
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass

from vodring.model.catalog import Video
from vodring.model.piece import Span
from vodring.policies.base import Leave, Site, View
from vodring.policies.reach.planner import Planner
from vodring.policies.reach.steps import step_around

_MOST_VIEWERS = 8  # that are followed in one video, which bounds the work
_MOST_VIDEOS = 100_000
_OVERDUE = 300.0  # seconds after a video's end at which a view is taken to be over, since its leave may be lost
_STAY = 0.6  # of the time that a viewer is expected to watch on, for which the average byte waits for its leave
_LEAST = 0.05  # the least chance that the viewer behind is sent a byte that is kept
_RATE_OVER = 100  # views, over which the time between two is averaged


@dataclass(slots=True)
class _Viewer:
    proxy: str
    zero: float  # when it would have played the first byte; the viewer with the earliest is furthest ahead
    gone: bool = False
    kept: Span | None = None  # by its proxy, for those behind


class Intervals:
    def __init__(self, site: Site, planner: Planner) -> None:
        self._site = site
        self._planner = planner
        self._viewers: OrderedDict[Video, list[_Viewer]] = OrderedDict()  # the foremost first; by the latest view
        self._changes: dict[tuple[str, Video], None] = {}
        self._last_view: float | None = None
        self._spacing = 0.0  # seconds between two views

    def kept(self, proxy: str, video: Video) -> Span | None:
        spans = [viewer.kept for viewer in self._viewers.get(video, ()) if viewer.kept and viewer.proxy == proxy]
        return (min(start for start, _ in spans), max(end for _, end in spans)) if spans else None

    def view(self, view: View) -> None:
        """The planner has seen the view."""
        video, time = view.video, view.time
        if not view.switch:
            self._count_view(time)
        self._expire(time)
        new = _Viewer(view.proxy, time - view.start / video.byte_rate)
        viewers = self._viewers.pop(video, [])
        self._viewers[video] = viewers
        ahead = [viewer for viewer in viewers if viewer.zero < new.zero and not viewer.gone]
        if ahead and not (leader := ahead[-1]).kept and (span := self._worth_keeping(view, new.zero - leader.zero)):
            leader.kept = span
            self._changes[leader.proxy, video] = None
        viewers.append(new)
        viewers.sort(key=lambda viewer: viewer.zero)
        self._prune(video, time)

    def leave(self, leave: Leave) -> None:
        video = leave.video
        there = [viewer for viewer in self._viewers.get(video, ()) if viewer.proxy == leave.proxy and not viewer.gone]
        if not there:
            return
        zero = leave.time - leave.reached / video.byte_rate
        viewer = min(there, key=lambda viewer: abs(viewer.zero - zero))  # a leave does not name its viewer
        viewer.gone = True
        if viewer.kept and leave.reached < viewer.kept[1]:
            viewer.kept = (viewer.kept[0], leave.reached) if viewer.kept[0] < leave.reached else None
            self._changes[viewer.proxy, video] = None
        self._prune(video, leave.time)

    def take_changes(self) -> Iterator[tuple[str, Video]]:
        """The proxies and videos whose interval may have changed since the last call, each in its latest version."""
        changes, self._changes = self._changes, {}
        return ((proxy, now) for proxy, video in changes if (now := self._site.catalog.get(video.id)))

    def _count_view(self, time: float) -> None:
        if self._last_view is not None:
            gaps = min(self._planner.forecast.views - 1, _RATE_OVER)
            self._spacing += (time - self._last_view - self._spacing) / gaps
        self._last_view = time

    def _worth_keeping(self, view: View, gap: float) -> Span | None:
        """Of the bytes still to come for a viewer who is `gap` seconds ahead of this view."""
        video, planner, retention = view.video, self._planner, self._planner.retention
        start = end = max(view.start + int(gap * video.byte_rate), planner.body(video)[1])
        # Neighbouring sites would take the interval's claim for a body, and give up their own.
        if start >= video.size or self._spacing <= 0 or any(self._site.claimed_nearby(video)):
            return None
        # The bytes stay until the viewer behind has gone, and their room could have served every view until then.
        watches = retention.expected(video, start, video.size) / retention.at(video, start) / video.byte_rate
        cost = math.exp(planner.price(view.proxy)) * (gap + _STAY * watches) / self._spacing
        least = max(cost, _LEAST) * retention.at(video, view.start)
        while end < video.size and retention.at(video, end) > least:
            end = step_around(video, end)[1]
        return (start, end) if start < end else None

    def _prune(self, video: Video, time: float) -> None:
        """Forgets the viewers who have gone, and the intervals that nobody is behind."""
        staying: list[_Viewer] = []
        followed = False
        for viewer in reversed(self._viewers[video]):
            over = time > viewer.zero + 2 * video.duration + _OVERDUE or len(staying) == _MOST_VIEWERS
            if viewer.kept and (over or not followed):
                viewer.kept = None
                self._changes[viewer.proxy, video] = None
            if not over and (viewer.kept or not viewer.gone):
                staying.append(viewer)
                followed |= not viewer.gone and time < viewer.zero + video.duration + _OVERDUE
        if staying:
            self._viewers[video] = staying[::-1]
        else:
            del self._viewers[video]

    def _expire(self, time: float) -> None:
        while self._viewers:
            video, viewers = next(iter(self._viewers.items()))
            if time < viewers[-1].zero + video.duration + _OVERDUE and len(self._viewers) < _MOST_VIDEOS:
                return
            self._prune(video, math.inf)
