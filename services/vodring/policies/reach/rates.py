"""What a title's views say about its share of all views, when that share may jump at any moment.

This is a hidden Markov model. The share is one of a fixed row of values. It stays the same until it jumps, once in a
"memory" of views on average, to a value drawn from Zipf's law. Time is counted in views of all titles.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Belief = NDArray[np.floating]  # the probability of each share, in one row for each memory

_SHARES = np.geomspace(1e-7, 1.0, 56)  # each is a third more than the one before
_RARE = 1e-9  # the least probability of any share, which keeps the arithmetic exact enough
_LEAST = 1e-30  # rounding must not make any share impossible


def _faded(logs: NDArray[np.floating]) -> NDArray[np.floating]:
    """Arithmetic on numbers that underflow is many times slower, so none gets that small."""
    faded: NDArray[np.floating] = np.exp(np.maximum(logs, -200.0))
    return faded


class RateModel:
    def __init__(self, memories: Sequence[int], titles: int) -> None:
        self.titles = titles
        # Zipf's law with an exponent of 1, cut off where the mean share is about 1 / titles.
        cut = 1 / (titles * math.log(titles + 2))
        prior = np.exp(-cut / _SHARES) / _SHARES
        prior = prior / prior.sum() + _RARE
        prior /= prior.sum()
        self.prior: Belief = np.tile(prior, (len(memories), 1))

        # Scaled by the prior's root, the generator is symmetric, so a gap of any length is crossed in one step.
        root = np.sqrt(prior)
        generators = [(np.outer(root, root) - np.eye(len(root))) / memory - np.diag(_SHARES) for memory in memories]
        values, vectors = np.linalg.eigh(np.array(generators))
        self._decays = values - values.max(axis=1)[:, None]
        self._to_modes = np.ascontiguousarray(vectors.transpose(0, 2, 1) / root)
        self._from_modes = vectors * root[:, None]
        self._moments = np.array([np.ones_like(_SHARES), _SHARES]) @ self._from_modes

    def course(self, belief: Belief, gaps: NDArray[np.integer]) -> NDArray[np.floating]:
        """The expected share after each of several gaps, in views that were all of other titles.

        `gaps` and the answer have a row for each memory.
        """
        return self._expected(belief[:, :, None], gaps)

    def shares(self, beliefs: Sequence[Belief], gaps: NDArray[np.integer]) -> NDArray[np.floating]:
        """The same for many titles, with one gap for each."""
        return self._expected(np.stack(beliefs, axis=2), gaps)

    def _expected(self, beliefs: NDArray[np.floating], gaps: NDArray[np.integer]) -> NDArray[np.floating]:
        modes = self._to_modes @ beliefs * _faded(self._decays[:, :, None] * gaps[:, None, :])
        moments = np.maximum(self._moments @ modes, _LEAST)
        shares: NDArray[np.floating] = moments[:, 1] / moments[:, 0]
        return shares

    def viewed(self, belief: Belief, gaps: NDArray[np.integer]) -> Belief:
        """The belief after a view of the title, which comes `gaps` views after each memory's last."""
        modes = self._to_modes @ belief[:, :, None] * _faded(self._decays * gaps[:, None])[:, :, None]
        belief = np.maximum((self._from_modes @ modes)[:, :, 0] * _SHARES, _LEAST)
        return np.array(belief / belief.sum(axis=1)[:, None], np.float32)
