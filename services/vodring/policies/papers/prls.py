from collections.abc import Iterator

from pydantic import Field

from vodring.policies import base
from vodring.policies.base import Change, Policy, View
from vodring.policies.papers.allocator import Allocator
from vodring.policies.papers.popularity import Popularity
from vodring.scenario.units import Duration


class Prls(Policy):
    """Each proxy keeps the whole videos that its own viewers ask for most (PRLS, from the RPPCL paper's sketch).

    The tracker runs the same rule on the views that its proxies could not serve.
    """

    class Options(base.Options):
        window: Duration = Field(86400.0, gt=0)

    options: Options
    sharing = "tracker"
    whole_videos = True

    def setup(self) -> None:
        self.popularity = Popularity(self.options.window)
        self.allocator = Allocator(self.cache, self.site.playing, minimum=lambda video: video.size)

    def on_view(self, view: View) -> Iterator[Change]:
        return self.allocator.allocate(view.video, 0, view.video.size, self.popularity.add(view.video, view.time))
