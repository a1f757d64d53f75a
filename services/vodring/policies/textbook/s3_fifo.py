from collections import OrderedDict

from pydantic import Field, StrictInt

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import View
from vodring.policies.textbook.eviction import WholeVideoPolicy
from vodring.scenario.units import Share

_MOST_HITS = 3  # a two-bit counter


class _Queue:
    def __init__(self) -> None:
        self.videos: OrderedDict[Video, None] = OrderedDict()
        self.size = 0  # bytes

    def push(self, video: Video) -> None:
        self.videos[video] = None
        self.size += video.size

    def pop(self) -> Video:
        video = next(iter(self.videos))
        self.discard(video)
        return video

    def discard(self, video: Video) -> None:
        if video in self.videos:
            del self.videos[video]
            self.size -= video.size


class S3Fifo(WholeVideoPolicy):
    """Tries new videos in a small queue, keeps proven ones in a main queue, and remembers the rest as ghosts."""

    class Options(base.Options):
        small: Share = 0.1  # of the cache
        promote_after: StrictInt = Field(2, ge=1, le=_MOST_HITS)  # hits

    options: Options

    def setup(self) -> None:
        self.small, self.main, self.ghosts = _Queue(), _Queue(), _Queue()
        self.main_size = (1 - self.options.small) * self.cache.capacity
        self.hits: dict[Video, int] = {}
        self.returning = False

    def hit(self, view: View) -> None:
        self.hits[view.video] = min(self.hits[view.video] + 1, _MOST_HITS)

    def miss(self, view: View) -> None:
        self.returning = view.video in self.ghosts.videos
        for queue in (self.ghosts, self.small, self.main):  # in the last two if it vanished from the cache
            queue.discard(view.video)

    def admit(self, view: View) -> None:
        self.hits[view.video] = 0
        (self.main if self.returning else self.small).push(view.video)

    def evict(self) -> Video:
        while True:
            from_small = self.small.videos and self.main.size <= self.main_size
            victim = self.evict_small() if from_small else self.evict_main()
            if victim is not None:
                del self.hits[victim]
                return victim

    def evict_small(self) -> Video | None:
        while self.small.videos:
            video = self.small.pop()
            if self.hits[video] < self.options.promote_after:
                self.ghosts.push(video)
                while self.ghosts.size > self.main_size:
                    self.ghosts.pop()
                return video
            self.hits[video] = 0
            self.main.push(video)
        return None

    def evict_main(self) -> Video:
        while self.hits[video := self.main.pop()]:
            self.hits[video] -= 1
            self.main.push(video)
        return video
