"""How well the timed views of a quick run stand for all of them."""

import math

from vodring_loadgen.players.player import Player

_Z = 1.96  # for 95%; the sample is of hundreds of views


class _Ratio:
    """The sum of y over the sum of x, with its standard error by the delta method."""

    __slots__ = ("count", "x", "xx", "xy", "y", "yy")

    def __init__(self) -> None:
        self.count = 0
        self.x = self.y = self.xx = self.xy = self.yy = 0.0

    def add(self, y: float, x: float = 1.0) -> None:
        self.count += 1
        self.x += x
        self.y += y
        self.xx += x * x
        self.xy += x * y
        self.yy += y * y

    def interval(self) -> dict[str, float]:
        mean = self.y / self.x
        squares = max(0.0, self.yy - 2 * mean * self.xy + mean * mean * self.xx)
        margin = _Z * math.sqrt(squares * self.count / (self.count - 1)) / self.x
        return {"low": max(0.0, mean - margin), "high": mean + margin}


class Sample:
    def __init__(self) -> None:
        self._wait, self._stall, self._bitrate, self._switches = _Ratio(), _Ratio(), _Ratio(), _Ratio()

    def add(self, view: Player) -> None:
        if view.wait is not None:
            self._wait.add(view.wait)
        if not view.timed:
            return
        self._stall.add(view.stalled, view.watched)
        if view.played_bits:
            self._bitrate.add(view.played_bits, view.watched)
            self._switches.add(view.switches)

    def intervals(self) -> dict[str, dict[str, float]]:
        """95% intervals, by the figure's dotted key in result.json."""
        ratios = {
            "wait_seconds.mean": self._wait,
            "stall_ratio": self._stall,
            "quality.mean_bitrate": self._bitrate,
            "quality.switches": self._switches,
        }
        return {name: ratio.interval() for name, ratio in ratios.items() if ratio.count > 1 and ratio.x}
