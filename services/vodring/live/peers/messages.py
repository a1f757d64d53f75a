"""The shape of everything that the private port accepts. Each is checked whole before a node sees any of it.

nodes/messages.py says what the fields mean. A named tuple travels as a list.
"""

import json
from collections.abc import Container
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from vodring.model.catalog import Video
from vodring.nodes.messages import (
    MOST_DELIVERED_SPANS,
    AdviceNote,
    Answer,
    Event,
    HoldingChange,
    LeaveEvent,
    Message,
    ViewEvent,
)
from vodring.nodes.transport import Fetch
from vodring.sharing.base import Holding

_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
Offset = Annotated[int, Field(ge=0, lt=2**63)]
_Span = tuple[Offset, Offset]
_Holding = tuple[str, Offset, Offset, list[_Span]] | tuple[str, Offset, Offset, list[_Span], _Span | None]
_Leave = tuple[str, Offset, Offset] | tuple[str, Offset, Offset, bool, list[_Span]]
_Advice = tuple[str, Offset, Offset, Offset, float, bool] | tuple[str, Offset, Offset, Offset, float, bool, Offset]

MOST_IDS = 50  # videos in one question about holdings

_FETCH = TypeAdapter(
    tuple[str, str, Offset, Offset, str, Annotated[tuple[str, ...], Field(max_length=4)], bool, str, float, str],
    config=_STRICT,
)


class FetchHeader(NamedTuple):
    """A Fetch, with its video named."""

    video_id: str
    version: str
    start: int
    end: int
    sender: str
    onward: tuple[str, ...]
    through: bool
    account: str
    lead: float
    view: str

    def fetch(self, video: Video) -> Fetch:
        account, view = self.account[:64], self.view[:64]
        return Fetch(video, self.start, self.end, self.sender, self.onward, self.through, account, self.lead, view)


def write_fetch(fetch: Fetch) -> str:
    return json.dumps((fetch.video.id, fetch.video.version, fetch.start, fetch.end, fetch.sender, fetch.onward,
                       fetch.through, fetch.account, fetch.lead, fetch.view))  # fmt: skip


def read_fetch(text: str) -> FetchHeader:
    return FetchHeader(*_FETCH.validate_json(text))


class _Message(BaseModel):
    model_config = _STRICT

    sender: str = Field(alias="from")
    hello: bool = False
    complete: bool = False
    holdings: list[tuple[str, str, _Holding | None]] = []
    events: list[tuple[str] | tuple[str, Offset, bool] | _Leave] = []
    advice: list[_Advice] = []
    lookup: str | None = None


def write_message(message: Message) -> dict[str, Any]:
    return {field.alias or name: getattr(message, name) for name, field in _Message.model_fields.items()}


def _event(fields: tuple[Any, ...]) -> Event:
    return LeaveEvent(*fields) if len(fields) > 2 and type(fields[2]) is int else ViewEvent(*fields)


def read_message(body: bytes, caches: Container[str]) -> Message:
    """Raises ValueError."""
    sent = _Message.model_validate_json(body)
    holdings = [HoldingChange(holder, video, held and Holding(*held)) for holder, video, held in sent.holdings]
    events = list(map(_event, sent.events))
    advice = [AdviceNote(*note) for note in sent.advice]
    for holder, _, holding in holdings:
        if holder not in caches:
            raise ValueError(f"no cache is named {holder}")
        if holding and not all(holding.start <= start < end <= holding.end for start, end in holding.spans):
            raise ValueError("a span lies outside its run")
        if holding and holding.claim and holding.claim[0] >= holding.claim[1]:
            raise ValueError("a claim is empty")
    if any(isinstance(event, LeaveEvent) and len(event.spans) > MOST_DELIVERED_SPANS for event in events):
        raise ValueError("a leave has too many spans")
    if any(note.start > note.end for note in advice):
        raise ValueError("advice ends before it starts")
    return Message(sent.sender, sent.hello, sent.complete, holdings, events, advice, sent.lookup)


def write_answer(answer: Answer) -> dict[str, Any]:
    return {"holdings": answer.holdings, "advice": answer.advice}


def read_answer(document: dict[str, Any]) -> Answer:
    holdings = {holder: Holding(*held) for holder, held in document["holdings"].items()}
    return Answer(holdings, [AdviceNote(*note) for note in document["advice"]])


class CatalogQuestion(BaseModel):
    model_config = _STRICT

    id: str | None = None
    known: int | None = None
    look: bool = False


class HoldingsQuestion(BaseModel):
    model_config = _STRICT

    ids: list[str] = Field(max_length=MOST_IDS)
