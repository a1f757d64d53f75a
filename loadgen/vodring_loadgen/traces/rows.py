"""What every reader hands over: a trace's views, as arrays."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.workload.sampling import Flags, Floats

Ints = NDArray[np.integer[Any]]
"""Of any width, because ten million rows must fit in memory."""

SHARE, SECONDS, BYTES = range(3)


@dataclass
class Rows:
    """One entry a view in each array, in the file's order. NaN, and -1 for a name, stand for "not given"."""

    lines: Ints
    times: Floats  # seconds from any origin
    videos: Ints  # into video_ids
    video_ids: list[str]
    sizes: Floats | None = None  # bytes
    proxies: Ints | None = None  # into proxy_labels
    proxy_labels: list[str] | None = None
    clients: Ints | None = None  # a checksum of each one's address or name
    watched: Floats | None = None
    watched_units: Ints | None = None  # SHARE, SECONDS or BYTES
    first_request: Ints | None = None  # in a log, where the view's requests are
    request_count: Ints | None = None  # 0 if the log does not say which bytes they fetched

    def keep(self, which: Flags | Ints) -> None:
        """In place and a column at a time, so that there is never a second copy of them all."""
        for field in fields(self):
            if isinstance(column := getattr(self, field.name), np.ndarray):
                setattr(self, field.name, column[which])

    def skip(self, why: str, which: Flags, repairs: Repairs) -> None:
        repairs.count_where(f"skipped, as {why}", which, self.lines)
        if which.any():
            self.keep(~which)


def largest_by_video(videos: Ints, amounts: Floats, count: int) -> Floats:
    """Zero for a video that has none."""
    largest = np.zeros(count)
    np.fmax.at(largest, videos, amounts)
    return largest
