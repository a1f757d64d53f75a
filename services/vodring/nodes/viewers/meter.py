"""Counts the bytes that a proxy sends to viewers, by source and by view."""

from dataclasses import dataclass

from vodring.model.clock import Clock
from vodring.model.piece import Piece
from vodring.model.topology import Topology
from vodring.nodes.counters import Counters
from vodring.nodes.messages import MOST_DELIVERED_SPANS
from vodring.nodes.viewers.sessions import Session, Track
from vodring.nodes.viewers.streams import Streams

_OUTCOME_OF = {"local": "direct_hit", "origin": "download_home"}


@dataclass(slots=True)
class Meter:
    name: str
    topology: Topology
    clock: Clock
    counters: Counters
    streams: Streams

    def sent(self, session: Session, track: Track, via: str, piece: Piece) -> None:
        """Also relabels the piece with what its holder is to this viewer. `via` has redirected the viewer here."""
        counters, size = self.counters, piece.end - piece.start
        cached = piece.holder == self.name
        source = "local" if cached and not via else self.topology.source(via or self.name, piece.holder)
        counters.served[source] += size
        if not session.started:
            session.started = True
            counters.starts[source] += 1
            counters.outcomes[_OUTCOME_OF.get(source, "download_peer")] += not via
        track.delivered += size
        if piece.end > track.reached:
            track.reached = piece.end
        if (spans := track.spans) and spans[-1][1] == piece.start:
            spans[-1] = (spans[-1][0], piece.end)
        elif len(spans) < MOST_DELIVERED_SPANS:
            spans.append((piece.start, piece.end))
        if not track.audio:
            session.play_end = max(session.play_end, self.clock.now()) + size / track.video.byte_rate
        if session.stream is not None:
            self.streams.delivered(session, piece)
        piece.holder = source
