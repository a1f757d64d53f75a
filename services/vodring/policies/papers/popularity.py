"""Counts of recent views. A view fades by a factor e in each window, so nothing has to be expired or rescanned."""

import math

from vodring.model.catalog import Video


def standing(count: float, time: float, window: float) -> float:
    """A count as a figure that keeps its order against all others as time passes."""
    return math.log(max(count, 1e-9)) + time / window


def count_at(standing: float, time: float, window: float) -> float:
    return math.exp(min(standing - time / window, 700))


class Popularity:
    def __init__(self, window: float) -> None:
        self.window = window  # seconds
        self.standings: dict[Video, float] = {}
        self._top = -math.inf

    def count(self, video: Video, time: float) -> float:
        return count_at(self.standings.get(video, -math.inf), time, self.window)

    def add(self, video: Video, time: float) -> float:
        """Counts one view, and returns the video's new standing."""
        self.standings[video] = new = standing(self.count(video, time) + 1, time, self.window)
        self._top = max(self._top, new)
        return new

    def relative(self, video: Video) -> float:
        """From 0 to 1, which is the most popular video."""
        return math.exp(self.standings[video] - self._top) if video in self.standings else 0.0
