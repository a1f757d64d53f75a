"""How much of a video each viewer watches, and where they jump."""

import itertools
import random

import numpy as np

from vodring.model.piece import Span
from vodring.scenario.workload import Workload
from vodring_loadgen.workload.sampling import Floats, Indices, stream

# Early leavers, as a distribution: this share of the viewers has left by that share of the video. The rest finish.
_VIEWERS_GONE = (0.0, 0.7, 0.9)
_VIDEO_PLAYED = (0.0, 0.2, 1.0)


class Viewing:
    def __init__(self, workload: Workload, seed: int) -> None:
        self._workload = workload
        self._leaving, self._seeking = stream(seed, "leaving"), stream(seed, "seeking")
        self._places = random.Random(f"seek places {seed}")

    def parts(self, sizes: Indices, watched: Floats | None) -> list[tuple[Span, ...]]:
        """For videos of these sizes. Where `watched` gives a share, that is how much is watched."""
        shares = np.ones(len(sizes))
        if self._workload.watch == "early-leavers":
            shares = np.interp(self._leaving.random(len(sizes)), _VIEWERS_GONE, _VIDEO_PLAYED)
        if watched is not None:
            shares = np.where(np.isnan(watched), shares, watched)
        lengths = np.where(shares >= 1, sizes, np.rint(shares * sizes).astype(np.int64).clip(1, sizes)).tolist()
        if not self._workload.seeks:
            return [((0, length),) for length in lengths]
        jumps = self._seeking.poisson(self._workload.seeks, len(sizes))
        return list(map(self._scatter, sizes.tolist(), lengths, jumps.tolist()))

    def _scatter(self, size: int, length: int, jumps: int) -> tuple[Span, ...]:
        """Seeking changes where a viewer watches, not for how long. Each later part lands anywhere that it fits."""
        if not jumps or length == 1:
            return ((0, length),)
        draw = self._places.random
        cuts = sorted({min(1 + int(draw() * (length - 1)), length - 1) for _ in range(jumps)})
        parts = [(0, cuts[0])]
        for before, after in itertools.pairwise([*cuts, length]):
            room = size - (after - before)
            start = min(int(draw() * (room + 1)), room)
            parts.append((start, start + after - before))
        return tuple(parts)
