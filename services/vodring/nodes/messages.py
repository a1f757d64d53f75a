"""What nodes tell each other, apart from video bytes. Videos go by their ids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vodring.model.piece import Span
from vodring.sharing.base import Holding

MOST_DELIVERED_SPANS = 32  # in one LeaveEvent


class HoldingChange(NamedTuple):
    holder: str
    video_id: str
    holding: Holding | None  # None for nothing


class ViewEvent(NamedTuple):
    video_id: str
    start: int = 0
    switch: bool = False


class LeaveEvent(NamedTuple):
    video_id: str
    delivered: int  # bytes
    reached: int  # the furthest offset delivered
    switch: bool = False
    spans: Sequence[Span] = ()


Event = ViewEvent | LeaveEvent


class AdviceNote(NamedTuple):
    video_id: str
    serial: int  # rises with each piece of advice from one tracker
    start: int
    end: int
    weight: float
    prefetch: bool
    head: int = 0


@dataclass(slots=True)
class Message:
    """With only a sender, it is a probe."""

    sender: str
    hello: bool = False  # the sender has just started: tell it everything again
    complete: bool = False  # the holdings are all that the sender speaks for; forget any others
    holdings: Sequence[HoldingChange] = ()
    events: Sequence[Event] = ()  # for the tracker's policy
    advice: Sequence[AdviceNote] = ()  # for a proxy's policy
    lookup: str | None = None  # the id of a video whose holders the sender wants to know


@dataclass(slots=True)
class Answer:
    """Empty, unless the message had a look-up."""

    holdings: Mapping[str, Holding] = field(default_factory=dict)  # by holder
    advice: Sequence[AdviceNote] = ()
