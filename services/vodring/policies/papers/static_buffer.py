from collections.abc import Iterator

from pydantic import Field

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Change, Policy, Reject, View
from vodring.policies.papers.allocator import Allocator, in_blocks
from vodring.policies.papers.popularity import Popularity
from vodring.scenario.units import Duration, Portion, ShareOrSize


class StaticBuffer(Policy):
    """Gives every prefix the same full size, whatever its popularity: the baseline of dynamic-buffer."""

    class Options(base.Options):
        prefix: ShareOrSize = Portion(share=0.5)
        window: Duration = Field(86400.0, gt=0)
        strict: bool = False

    options: Options

    def setup(self) -> None:
        self.popularity = Popularity(self.options.window)
        # With the full size as the minimum, nothing is ever trimmed; all else is as in dynamic-buffer.
        self.allocator = Allocator(self.cache, self.site.playing, self.prefix, self.options.strict)

    def prefix(self, video: Video) -> int:
        return in_blocks(self.options.prefix.of(video.size), self.site.block, video)

    def on_view(self, view: View) -> Iterator[Change]:
        video = view.video
        yield from self.allocator.allocate(video, 0, self.prefix(video), self.popularity.add(video, view.time))
        if self.options.strict and video.size and not self.cache.held(video):
            yield Reject()
