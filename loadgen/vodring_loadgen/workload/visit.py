"""What a workload hands to the player."""

from dataclasses import dataclass

from vodring.model.catalog import Video
from vodring.model.piece import Span


@dataclass(slots=True)
class Visit:
    """One viewer's intentions. The network learns them only by being asked for bytes."""

    number: int  # counts from 0 in order of arrival, warm-up included
    time: float  # seconds from the start of the workload
    proxy: str
    video: Video
    parts: tuple[Span, ...]  # the bytes watched, in order: one span from 0, and one more for each seek
    measured: bool
