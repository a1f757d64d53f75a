"""What the parts of a workload share: batches of views as arrays, and independent random streams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vodring_loadgen.workload.visit import LoggedRequest

BATCH = 4096  # views drawn at once; part of what a seed means, so changing it changes every run

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Batch(NamedTuple):
    times: Floats  # seconds, ascending
    proxies: Indices  # into Topology.proxies
    videos: Indices  # into the audience's list of videos
    watched: Floats | None = None  # share of each video; NaN or None leaves it to `workload.watch`
    requests: Sequence[Sequence[LoggedRequest]] | None = None  # of each view, from a log


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Each purpose has its own, so that a setting changes only the draws that it is about."""
    return np.random.default_rng([*purpose.encode(), 0, seed])
