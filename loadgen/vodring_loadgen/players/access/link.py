"""One view's access link. It works out when bytes arrive, so it needs no timers of its own."""

from vodring_loadgen.players.access.trace import LinkTrace


class AccessLink:
    __slots__ = ("_latency", "_shift", "_trace", "free_at")

    def __init__(self, trace: LinkTrace | None, shift: float, latency: float | None) -> None:
        """Without a trace, the rate has no limit. The trace's time is the clock's plus `shift`.

        `latency` is a round trip in seconds, in place of the trace's.
        """
        self.free_at = 0.0  # when all that has been sent will have arrived
        self._trace = trace
        self._shift = shift
        self._latency = latency

    def request(self, now: float) -> float:
        """Drops what was still on its way, and returns the new request's round trip."""
        trace, latency = self._trace, self._latency
        if latency is None:
            latency = trace.round_trip(now + self._shift) if trace else 0.0
        self.free_at = now + latency
        return latency

    def carry(self, size: int, now: float) -> float:
        """Returns when `size` more bytes, sent now, will have arrived."""
        trace, begins = self._trace, max(now, self.free_at)
        ends = trace.time_for(trace.carried_by(begins + self._shift) + size) - self._shift if trace else begins
        self.free_at = max(begins, ends)
        return self.free_at

    def room(self, now: float, until: float) -> int:
        """How many more bytes, sent now, would arrive by `until`."""
        trace, begins = self._trace, max(now, self.free_at)
        if until <= begins:
            return 0
        return int(trace.carried_by(until + self._shift) - trace.carried_by(begins + self._shift)) if trace else 2**62
