"""The frame of the textbook policies: every miss is cached whole, and a playing video is not spared."""

from collections.abc import Iterator

from vodring.model.catalog import Video
from vodring.policies.base import Change, Drop, Hold, Policy, View


class WholeVideoPolicy(Policy):
    whole_videos = True

    def on_view(self, view: View) -> Iterator[Change]:
        video = view.video
        if self.cache.held(video):
            self.hit(view)
        elif 0 < video.size <= self.cache.capacity:
            self.miss(view)
            while self.cache.free < video.size:
                yield Drop(self.evict())
            self.admit(view)
            yield Hold(video)

    def hit(self, view: View) -> None:
        """The video is cached."""

    def miss(self, view: View) -> None:
        """The video is about to be cached; room has not been made yet."""

    def admit(self, view: View) -> None:
        """The video is about to be cached; there is room."""
        raise NotImplementedError

    def evict(self) -> Video:
        """Chooses a victim and forgets it."""
        raise NotImplementedError
