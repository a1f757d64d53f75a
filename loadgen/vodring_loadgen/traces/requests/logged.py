"""What a log knows beyond its views. A view's requests stay in arrays until that view is played."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, overload

from vodring.model.catalog import Catalog, Title, Video
from vodring_loadgen.traces.rows import Ints
from vodring_loadgen.workload.sampling import Flags, Floats
from vodring_loadgen.workload.visit import LoggedRequest


class Fetched(NamedTuple):
    # One entry a request, sorted by view and time:
    after: Ints  # milliseconds after its view's first
    objects: Ints
    starts: Floats | Ints | None
    lengths: Floats | Ints | None
    whole: Flags
    # One entry an object:
    tracks: Ints  # into track_ids; -1 for a plain video
    offsets: Floats
    sizes: Floats
    track_ids: list[str]

    def of_view(self, some: slice, watched: Video, catalog: Catalog) -> list[LoggedRequest]:
        """Inside their videos, and none of them empty."""
        objects = self.objects[some]
        unknown = [math.nan] * len(objects)
        columns = (
            (self.after[some] / 1000).tolist(),
            *(unknown if column is None else column[some].tolist() for column in (self.starts, self.lengths)),
            self.whole[some].tolist(),
            *(column[objects].tolist() for column in (self.tracks, self.offsets, self.sizes)),
        )
        requests, reached = [], 0.0
        for after, start, length, whole, track, offset, size in zip(*columns, strict=True):
            video = watched if track < 0 else catalog.get(self.track_ids[track])
            if video is None:
                continue
            size = video.size if track < 0 else size
            if math.isnan(start):
                start = 0 if whole or track >= 0 or reached >= size else reached
            start = max(0, size + start) if start < 0 else start
            reached = size if math.isnan(length) else min(size, start + length)
            first, end = max(0, int(offset + start)), min(video.size, int(offset + reached))
            if end > first:
                requests.append(LoggedRequest(after, video, first, end))
        return requests


@dataclass
class Logged:
    hit_ratios: dict[str, float]  # the log's own
    sized: bool  # whether it counts bytes at all
    sizes: dict[str, float] = field(default_factory=dict)  # by video; zero if unknown
    estimated: set[str] = field(default_factory=set)  # videos whose size is only the most that one view got
    titles: dict[str, Title] = field(default_factory=dict)
    fetched: Fetched | None = None


@dataclass
class ViewRequests(Sequence[Sequence[LoggedRequest]]):
    """Each view's requests. A view without any is played by a player of ours."""

    fetched: Fetched | None
    catalog: Catalog
    videos: Sequence[Video]
    at_once: bool  # whether our players would fetch the whole video, however little of it they watch
    # One entry a view:
    watched: Ints  # into `videos`
    shares: Floats
    firsts: Ints | None
    counts: Ints | None

    def __len__(self) -> int:
        return len(self.watched)

    @overload
    def __getitem__(self, view: int) -> Sequence[LoggedRequest]: ...
    @overload
    def __getitem__(self, view: slice) -> "ViewRequests": ...
    def __getitem__(self, view: int | slice) -> "Sequence[LoggedRequest] | ViewRequests":
        if isinstance(view, slice):
            firsts, counts = (None if column is None else column[view] for column in (self.firsts, self.counts))
            shared = (self.fetched, self.catalog, self.videos, self.at_once)
            return ViewRequests(*shared, self.watched[view], self.shares[view], firsts, counts)
        video = self.videos[self.watched[view]]
        if self.fetched and self.firsts is not None and self.counts is not None and (count := int(self.counts[view])):
            first = int(self.firsts[view])
            requests = self.fetched.of_view(slice(first, first + count), video, self.catalog)
            return requests or [LoggedRequest(0.0, video, 0, 1)]
        if self.at_once and not video.title and (share := float(self.shares[view])) < 1:
            return [LoggedRequest(0.0, video, 0, max(1, round(share * video.size)))]
        return ()
