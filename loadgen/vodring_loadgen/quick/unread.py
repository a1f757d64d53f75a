"""Measures the bytes of whole slices that no viewer reads. The strides of titles and logs leave them out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from vodring.model.catalog import Title, Video
from vodring.model.slicing import Slicing
from vodring.model.spans import SpanSet
from vodring_loadgen.players.adaptive import segments_of

Range = tuple[Video, int, int]


def unread_share(views: Iterable[tuple[Slicing, Iterable[Range]]]) -> float:
    """Of the bytes that these views read."""
    all_read = all_fetched = 0
    for slicing, requests in views:
        read, fetched = defaultdict[Video, SpanSet](SpanSet), defaultdict[Video, SpanSet](SpanSet)
        for video, start, end in requests:
            if start < end:
                read[video].add(start, end)
                fetched[video].add(*slicing.widen(video, start, end))
        all_read += sum(spans.size for spans in read.values())
        all_fetched += sum(spans.size for spans in fetched.values())
    return all_fetched / all_read - 1 if all_read else 0.0


def segment_requests(title: Title, rungs: Sequence[int]) -> Iterator[Range]:
    """Those of a viewer who chose these renditions, as if they had played from the start without a seek."""
    for index, rung in enumerate(rungs):
        for video in filter(None, (title.renditions[rung], title.audio_for(rung))):
            if index < len(cuts := segments_of(video)):
                yield video, *cuts.span(index)
