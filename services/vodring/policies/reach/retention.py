"""The share of viewers who are sent each part of a video: one falling curve for all videos, learnt from leaves."""

import itertools

from vodring.model.catalog import Video
from vodring.policies.base import Leave

_STEPS = 40
_MEMORY = 4000  # leaves, after which the older ones count half
_PRESUMED = 2.0  # viewers taken to have finished, so that no part is ever worth nothing


class Retention:
    def __init__(self) -> None:
        self._last_steps = [0.0] * _STEPS  # viewers, by the last step that they were sent
        self._viewers = 0.0
        self._curve = [1.0] * _STEPS

    def add(self, leave: Leave) -> None:
        size = leave.video.size
        if not (leave.delivered > 0 and 0 < leave.reached <= size):
            return
        # A viewer who skipped was sent only a part of what lies before the furthest offset.
        weight = min(1.0, leave.delivered / leave.reached)
        step, within = divmod(leave.reached * _STEPS, size)
        if within:
            self._last_steps[step] += weight * within / size
        if step:
            self._last_steps[step - 1] += weight * (1 - within / size)
        self._viewers += 1
        if self._viewers >= 2 * _MEMORY:
            self._last_steps = [viewers / 2 for viewers in self._last_steps]
            self._viewers /= 2
        everyone = self._viewers + _PRESUMED
        self._curve = [(sent + _PRESUMED) / everyone for sent in itertools.accumulate(reversed(self._last_steps))][::-1]

    def at(self, video: Video, offset: int) -> float:
        return self._curve[offset * _STEPS // video.size]

    def expected(self, video: Video, start: int, end: int) -> float:
        """The bytes of [start, end) that one viewer is sent, on average."""
        first, last = start * _STEPS / video.size, end * _STEPS / video.size
        steps = range(int(first), min(_STEPS, int(last) + 1))
        return sum(self._curve[n] * (min(last, n + 1) - max(first, n)) for n in steps) * video.size / _STEPS


def step_around(video: Video, offset: int) -> tuple[int, int]:
    """The span around `offset` in which every byte is worth the same."""
    step = offset * _STEPS // video.size
    return -(-step * video.size // _STEPS), -(-(step + 1) * video.size // _STEPS)
