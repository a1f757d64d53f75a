"""How a rendition is cut into segments. A segment is a span of the rendition's bytes, and a stretch of its time."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from vodring.model.piece import Span


class Segments(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def offset(self, index: int) -> int:
        """Where a segment starts. The index after the last gives the rendition's size."""

    @abstractmethod
    def time(self, index: int) -> float:
        """When a segment starts, in seconds. The index after the last gives the rendition's duration."""

    @abstractmethod
    def index_at(self, offset: int) -> int:
        """The segment that has this byte; the last one for any later byte."""

    @abstractmethod
    def index_at_time(self, time: float) -> int:
        """The segment that plays at this time; the last one for any later time."""

    def span(self, index: int) -> Span:
        return self.offset(index), self.offset(index + 1)

    def duration(self, index: int) -> float:
        return self.time(index + 1) - self.time(index)


@dataclass(frozen=True)
class EvenSegments(Segments):
    """All of one size and length, except perhaps the last."""

    count: int
    each_size: int  # bytes
    each_duration: float  # seconds
    total_size: int
    total_duration: float

    def __len__(self) -> int:
        return self.count

    def offset(self, index: int) -> int:
        return index * self.each_size if index < self.count else self.total_size

    def time(self, index: int) -> float:
        return index * self.each_duration if index < self.count else self.total_duration

    def index_at(self, offset: int) -> int:
        return min(offset // self.each_size, self.count - 1)

    def index_at_time(self, time: float) -> int:
        return min(int(time / self.each_duration + 1e-9), self.count - 1)


@dataclass(frozen=True)
class ListedSegments(Segments):
    """Both lists start at 0, and have one entry more than there are segments."""

    offsets: Sequence[int]
    times: Sequence[float]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def offset(self, index: int) -> int:
        return self.offsets[index]

    def time(self, index: int) -> float:
        return self.times[index]

    def index_at(self, offset: int) -> int:
        return min(bisect_right(self.offsets, offset), len(self)) - 1

    def index_at_time(self, time: float) -> int:
        return min(bisect_right(self.times, time + 1e-9), len(self)) - 1
