"""A piece is what moves between caches: a span of one video and, live, its bytes.

Offsets are real-world bytes everywhere. Live, one byte on the wire stands for `shrink` of them: wire byte k is the
one at offset k * shrink. Spans that tile a video therefore tile its wire bytes too, however they are cut.
"""

from dataclasses import dataclass

Span = tuple[int, int]
"""Bytes [start, end)."""


def on_wire(offset: int, shrink: int) -> int:
    return -(-offset // shrink)


@dataclass(slots=True)
class Piece:
    start: int
    end: int
    holder: str  # the node that it was read from; for a viewer, one of the topology's SOURCES
    data: bytes | memoryview | None = None  # None in virtual time
    shrink: int = 1

    def cut(self, start: int, end: int) -> "Piece":
        """The part [start, end), which must lie within this piece. The bytes are not copied."""
        data, shrink = self.data, self.shrink
        if data is not None and (start != self.start or end != self.end):
            first = on_wire(self.start, shrink)
            data = memoryview(data)[on_wire(start, shrink) - first : on_wire(end, shrink) - first]
        return Piece(start, end, self.holder, data, shrink)
