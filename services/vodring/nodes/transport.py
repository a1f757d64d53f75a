"""How nodes and viewers reach a node, and the ways in which that fails."""

from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Protocol

from vodring.model.catalog import Video
from vodring.model.piece import Piece
from vodring.model.topology import Route
from vodring.nodes.messages import Answer, Message

PLACEMENT = "placement"  # the account of bytes that no viewer asked for
RETRY_AFTER = 5.0  # seconds that a viewer who was turned away should wait


@dataclass(slots=True)
class Fetch:
    """One node asks the next for bytes [start, end)."""

    video: Video
    start: int
    end: int
    sender: str
    onward: Route  # the nodes to pass it on to
    through: bool  # the last node fetches what it lacks from the origin
    account: str  # whom the origin books the bytes to
    lead: float  # seconds until the first byte is needed
    view: str = ""  # in a view's first fetch from a parent or owner: the viewer's proxy, for the policy there


@dataclass(slots=True)
class Ask:
    """A viewer asks for bytes [start, end)."""

    video: Video
    start: int
    end: int
    viewer: str  # a playback session's id; if not `identified`, the client's address and program
    identified: bool = True
    account: str = ""
    lead: float = 0.0
    via: str = ""  # the proxy that redirected the viewer here
    ranged: bool = True  # False for a plain download
    opens: bool = False  # if the session is unknown, this is a new view wherever it starts
    own_link: bool = False  # the viewer emulates its own access link, so [links.access] adds no delay and no limit
    stays: float | None = None  # seconds for which the view plays on after this request, if its bytes do not say

    @property
    def continues(self) -> bool:
        """Is it from the middle of a named view? Such a view is not new, even to a proxy that has restarted."""
        return self.identified and not self.opens and (self.start > 0 or bool(self.video.title))


class Sink(Protocol):
    """Takes a response's pieces, in order."""

    def put(self, piece: Piece) -> None: ...

    def drain(self) -> Awaitable[object] | None:
        """What to wait for before the next piece, if the reader is behind."""


class SourceError(Exception):
    """`node` could not give the bytes. Those put before the error are good."""

    def __init__(self, node: str) -> None:
        super().__init__(node)
        self.node = node


class UnreachableError(SourceError):
    """It refused the connection, or broke it."""


class SilentError(UnreachableError):
    """It gave no sign of life in time."""


class BusyError(SourceError):
    """It is out of streams, bandwidth or buffer."""


class NotHeldError(SourceError):
    """It no longer holds them."""


class StaleError(SourceError):
    """That version of the video is gone."""


class RedirectError(SourceError):
    """The viewer is to ask `node` instead."""


class Transport(Protocol):
    """Carries requests without delay or limit; the nodes emulate the links.

    Both methods raise SilentError when the node has given no sign of life for `patience` seconds. A node that is
    itself waiting, for a slow link or a source of its own, is alive.
    """

    async def fetch(self, node: str, request: Fetch, sink: Sink, patience: float) -> None: ...

    async def call(self, node: str, message: Message, patience: float) -> Answer: ...
