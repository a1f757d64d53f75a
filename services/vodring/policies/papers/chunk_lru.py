"""Replacement by chunks (Balafoutis, Panagakis, Laoutaris and Stavrakakis)."""

import math
import re
from collections import OrderedDict
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Change, Drop, Hold, Policy, View
from vodring.policies.papers.fall_detector import FallDetector
from vodring.policies.papers.hpf import most_popular_first
from vodring.scenario.units import Portion, Share, parse_portion

_NUMBER = re.compile(r"[0-9]{1,18}")
_ID_RANGE = re.compile(r"([0-9]{1,18})-([0-9]{1,18})")


def _parse_chunk(value: object) -> Portion | Literal["adaptive"]:
    if value == "adaptive":
        return "adaptive"
    try:
        chunk = parse_portion(value)
    except ValueError as error:
        raise ValueError(f'{error}, or "adaptive"') from None
    if not (chunk.share or chunk.size):
        raise ValueError('must be above zero, like "5%" or "50MB", or "adaptive"')
    return chunk


Chunk = Annotated[Portion | Literal["adaptive"], PlainValidator(_parse_chunk), PlainSerializer(str)]


class ChunkOptions(base.Options):
    chunk: Chunk = Portion(share=0.05)
    least_chunk: Share = Field(0.02, gt=0)
    greatest_chunk: Share = 1.0
    weights: dict[str, Annotated[float, Field(gt=0, le=1e6)]] = {}  # by id, or by a range of numeric ids: "1-100"
    start: Literal["empty", "hpf"] = "empty"

    def weight_ranges(self) -> list[tuple[int, int, float]]:
        matches = filter(None, map(_ID_RANGE.fullmatch, self.weights))
        return [(int(match[1]), int(match[2]), self.weights[match[0]]) for match in matches]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for first, last, _ in self.weight_ranges():
            self.require(first <= last, f'weights: "{first}-{last}" runs backwards; write "{last}-{first}"')
        return self.require(self.least_chunk <= self.greatest_chunk, "least_chunk must not exceed greatest_chunk")


class ChunkLru(Policy):
    """Each view adds a chunk to its prefix, taken from the least recently used idle video (Balafoutis et al.)."""

    Options = ChunkOptions
    options: ChunkOptions

    def setup(self) -> None:
        self.order: OrderedDict[Video, None] = OrderedDict()  # least recently viewed first
        self.weight_ranges = self.options.weight_ranges()
        self.detector = FallDetector()
        self.turnover = 0.0  # cachefuls added since popularity last changed; an empty cache counts as a change

    def on_start(self) -> Iterator[Change]:
        if self.options.start == "hpf":
            self.turnover = math.inf
            for hold in most_popular_first(self.site, self.cache.free):
                self.order[hold.video] = None
                self.order.move_to_end(hold.video, last=False)
                yield hold

    def on_view(self, view: View) -> Iterator[Change]:
        video, held = view.video, self.cache.held(view.video)
        if not video.size:
            return
        if self.options.chunk == "adaptive" and self.detector.fell(held / video.size):
            self.turnover = 0.0
        self.order.pop(video, None)
        wanted = min(self.chunk(video), video.size - held)
        yield from self.make_room(wanted)
        if added := min(wanted, self.cache.free):
            self.turnover += added / self.cache.capacity
            yield Hold(video, 0, held + added)
        if held + added:
            self.order[video] = None

    def make_room(self, wanted: int) -> Iterator[Change]:
        while (missing := wanted - self.cache.free) > 0:
            victim = next((video for video in self.order if not self.site.playing(video)), None)
            if victim is None:
                return
            chunk = self.chunk(victim)
            kept = (self.cache.held(victim) - missing) // chunk * chunk
            if kept > 0:
                yield Hold(victim, 0, kept)
            else:
                del self.order[victim]
                yield Drop(victim)

    def chunk(self, video: Video) -> int:
        """Bytes. An adaptive chunk is greatest after a change, and shrinks as the cache's content is renewed."""
        options = self.options
        if options.chunk == "adaptive":
            size = video.size * max(options.least_chunk, options.greatest_chunk / (1 + self.turnover) ** 2)
        else:
            size = options.chunk.of(video.size)
        return max(1, round(size * self.weight(video)))

    def weight(self, video: Video) -> float:
        """A rendition has its title's weight, unless it is named itself."""
        weights, name = self.options.weights, video.title or video.id
        if weight := weights.get(video.id) or weights.get(name):
            return weight
        if self.weight_ranges and _NUMBER.fullmatch(name):
            return next((weight for first, last, weight in self.weight_ranges if first <= int(name) <= last), 1.0)
        return 1.0
