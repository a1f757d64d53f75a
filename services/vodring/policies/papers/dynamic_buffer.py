from collections.abc import Iterator

from pydantic import Field

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Change, Policy, Reject, View
from vodring.policies.papers.allocator import Allocator, in_blocks
from vodring.policies.papers.filling import FillingAllocator
from vodring.policies.papers.popularity import Popularity
from vodring.scenario.units import Duration, Portion, ShareOrSize


class DynamicBuffer(Policy):
    """Sizes each prefix by popularity, and finds room by trimming less popular ones (Nair and Jayarekha)."""

    class Options(base.Options):
        minimum: ShareOrSize = Portion(share=0.1)
        maximum: ShareOrSize = Portion(share=0.5)
        window: Duration = Field(86400.0, gt=0)
        strict: bool = False
        fill_cache: bool = False

    options: Options

    def setup(self) -> None:
        self.popularity = Popularity(self.options.window)
        allocator = FillingAllocator if self.options.fill_cache else Allocator
        self.allocator = allocator(self.cache, self.site.playing, self.minimum, self.options.strict)

    def minimum(self, video: Video) -> int:
        return in_blocks(self.options.minimum.of(video.size), self.site.block, video)

    def on_view(self, view: View) -> Iterator[Change]:
        video = view.video
        standing = self.popularity.add(video, view.time)
        least = self.minimum(video)
        extra = max(0, self.options.maximum.of(video.size) - least) * self.popularity.relative(video)
        wanted = max(in_blocks(least + extra, self.site.block, video), self.allocator.prefix(video))
        yield from self.allocator.allocate(video, 0, wanted, standing)
        if self.options.strict and video.size and not self.cache.held(video):
            yield Reject()
