"""News for one other node, gathered off the request path and sent in order."""

from collections import deque

from vodring.model.clock import Timer
from vodring.nodes.directory.holdings import Directory
from vodring.nodes.directory.peers import Peers
from vodring.nodes.messages import AdviceNote, Event, HoldingChange, Message
from vodring.nodes.transport import UnreachableError

_MOST_EVENTS = 10_000  # kept for a tracker that is away
_MOST_HOLDINGS = 5_000  # in one message, which keeps it far below the default size limit


class Outbox:
    def __init__(self, peer: str, peers: Peers, directory: Directory, interval: float, shares_holdings: bool) -> None:
        """News is gathered for `interval` seconds."""
        self.peer = peer
        self.shares_holdings = shares_holdings
        self._peers = peers
        self._directory = directory
        self._interval = interval
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._advice: dict[str, AdviceNote] = {}  # by video id
        self._changed: dict[tuple[str, str], None] = {}
        self._complete = shares_holdings
        self._hello = True
        self._pending = False  # a timer or a call is under way
        self._timer: Timer | None = None
        self.closed = False

    def note_change(self, holder: str, video_id: str) -> None:
        self._changed[holder, video_id] = None
        self.send_soon()

    def note_event(self, event: Event) -> None:
        self._events.append(event)
        self.send_soon()

    def note_advice(self, advice: AdviceNote) -> None:
        self._advice[advice.video_id] = advice
        self.send_soon()

    def start_over(self) -> None:
        self._complete = self.shares_holdings
        self.send_soon()

    def gather_for(self, interval: float) -> None:
        """News that is waiting goes at once, and later news after `interval` seconds."""
        self._interval = interval
        if self._timer:
            self._timer.cancel()
            self.send_now()

    def send_soon(self) -> None:
        if not self._pending and not self._peers.avoids(self.peer):
            self._pending = True
            clock = self._peers.clock
            self._timer = clock.call_at(clock.now() + self._interval, self.send_now)

    def send_now(self) -> None:
        self._timer = None
        self._pending = self._has_news()
        if self._pending:
            self._peers.tasks.spawn(self._send())

    def take_events(self) -> list[Event]:
        events = list(self._events)
        self._events.clear()
        return events

    def take_advice(self) -> list[AdviceNote]:
        advice, self._advice = self._advice, {}
        return list(advice.values())

    def take_news(self) -> Message | None:
        """The next message, for a caller that delivers it."""
        return self._compose() if self._has_news() else None

    def _has_news(self) -> bool:
        return not self.closed and bool(self._hello or self._complete or self._changed or self._events or self._advice)

    def _compose(self) -> Message:
        if self._complete:
            self._changed = dict.fromkeys(self._directory.spoken_for())
        keys = list(self._changed)
        self._changed = dict.fromkeys(keys[_MOST_HOLDINGS:])
        holdings = [HoldingChange(*key, self._directory.get(*key)) for key in keys[:_MOST_HOLDINGS]]
        message = Message(
            self._peers.name, self._hello, self._complete, holdings, self.take_events(), self.take_advice()
        )
        self._hello = self._complete = False
        return message

    async def _send(self) -> None:
        message = self._compose()
        try:
            await self._peers.call(self.peer, message)
        except UnreachableError:
            # Events are let go: they may have arrived, and counting them twice would be the worse error.
            self._hello = message.hello
            self._complete = self.shares_holdings
            self._advice = {advice.video_id: advice for advice in message.advice} | self._advice
        self._pending = False
        if self._has_news():
            self.send_soon()
