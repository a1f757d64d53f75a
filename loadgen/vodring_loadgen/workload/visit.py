"""What a workload hands to the player."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vodring.model.catalog import Title, Video
from vodring.model.piece import Span


class LoggedRequest(NamedTuple):
    after: float  # seconds after the view's arrival
    video: Video
    start: int
    end: int


@dataclass(slots=True)
class Visit:
    """One viewer's intentions. The network learns them only by being asked for bytes."""

    number: int  # counts from 0 in order of arrival, warm-up included
    time: float  # seconds from the start of the workload
    proxy: str
    video: Video  # for a title with renditions, the highest
    parts: tuple[Span, ...]  # the bytes watched, in order: one span from 0, and one more for each seek
    measured: bool
    title: Title | None = None  # if it has renditions; `parts` then only say which times are watched
    requests: Sequence[LoggedRequest] = ()  # from a log; they are replayed as they are, in place of `parts`
