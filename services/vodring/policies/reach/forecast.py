"""How popular each video is about to be, with a memory that fits the audience.

Views are counted under several memories at once, and the one that has lately predicted best is believed. Memory is
measured in views, not seconds, so a quiet night or a sparse trace forgets nothing. A sudden shift wipes only the last
memory, so the others can win back the lead after a false alarm.
"""

import math

from vodring.model.catalog import Catalog, Video

_MEMORIES = (256, 1024, 4096, 16384, 262144, 262144)  # views in which a count fades by a factor e
_JUDGED_OVER = 1000  # views
_LEAD = 5.0  # log of the odds by which another memory must have predicted better
_UNSEEN = 0.5  # views credited to every video when predictions are judged
_PROOF = 8.0  # log of the odds at which a shift is believed
_SLACK = 0.1  # taken off each view's evidence, so that mere noise in the counts never adds up to proof
_LEFT = 64.0  # views that all earlier ones count for after a shift
_MOST_SUSPECTS = 4096
_NEVER = (-math.inf,) * len(_MEMORIES)


class Forecast:
    def __init__(self, catalog: Catalog) -> None:
        self.views = 0
        self.shifts = 0
        self.era = 0  # standings from different eras cannot be compared
        self._catalog = catalog
        # A standing is the log of a count plus its memory's clock, so fading every count is one addition.
        self._standings: dict[str, tuple[float, ...]] = {}
        self._clocks = [0.0] * len(_MEMORIES)
        self._totals = [0.0] * len(_MEMORIES)
        self._merits = [0.0] * len(_MEMORIES)
        self._leader = len(_MEMORIES) - 1
        self._evidence = 0.0
        self._suspects: dict[str, int] = {}  # the views since the evidence of a shift was last zero

    @property
    def memory(self) -> int:
        return _MEMORIES[self._leader]

    def standing(self, video: Video, less: float = 0.0) -> float:
        """The log of the video's count without `less` views, plus a term that is the same for all videos."""
        standings, leader = self._standings.get(video.id, _NEVER), self._leader
        count = math.exp(standings[leader] - self._clocks[leader]) - less
        recent = math.exp(standings[0] - self._clocks[0])
        if recent > 4:  # a sudden crowd counts at once, less what luck could explain
            count = max(count, (recent - 2 * math.sqrt(recent)) ** 2 / recent * self._totals[leader] / self._totals[0])
        return math.log(max(count, 1e-9)) + self._clocks[leader]

    def add(self, video: Video) -> None:
        self.views += 1
        videos = max(1, len(self._catalog))
        counts = self._counts(video.id)
        fits = [
            math.log((count + _UNSEEN) / (total / videos + _UNSEEN))  # against a blind guess
            for count, total in zip(counts, self._totals, strict=True)
        ]
        self._standings[video.id] = tuple(
            math.log(count + 1) + clock for count, clock in zip(counts, self._clocks, strict=True)
        )
        for index, memory in enumerate(_MEMORIES):
            self._clocks[index] += 1 / memory
            self._totals[index] = (self._totals[index] + 1) * math.exp(-1 / memory)
            self._merits[index] += fits[index] - self._merits[index] / _JUDGED_OVER
        self._watch_for_shift(video.id, fits[self._leader])
        if (best := max(self._merits)) > self._merits[self._leader] + _LEAD:
            self._leader = self._merits.index(best)
            self.era += 1

    def _counts(self, video_id: str) -> list[float]:
        standings = self._standings.get(video_id, _NEVER)
        return [math.exp(standing - clock) for standing, clock in zip(standings, self._clocks, strict=True)]

    def _watch_for_shift(self, video_id: str, fit: float) -> None:
        """A cumulative sum (CUSUM) of the evidence that a blind guess now beats the counts.

        A video testifies against them only once, so one new favourite does not discredit what is known of the rest.
        """
        suspects = self._suspects
        hedged = math.log((1 + math.exp(fit)) / 2)
        self._evidence -= _SLACK + (max(hedged, 0.0) if video_id in suspects else hedged)
        suspects[video_id] = suspects.get(video_id, 0) + 1
        if self._evidence > _PROOF:
            self._forget()
        elif self._evidence > 0 and len(suspects) < _MOST_SUSPECTS:
            return
        self._evidence = 0.0
        suspects.clear()

    def _forget(self) -> None:
        left = min(self._totals[-1], _LEFT)
        self._clocks[-1] += math.log(self._totals[-1] / left)
        self._totals[-1] = left + sum(self._suspects.values())
        for video_id, views in self._suspects.items():
            standing = math.log(self._counts(video_id)[-1] + views) + self._clocks[-1]
            self._standings[video_id] = (*self._standings[video_id][:-1], standing)
        self._merits = [0.0] * len(_MEMORIES)
        self._leader = len(_MEMORIES) - 1
        self.shifts += 1
        self.era += 1
