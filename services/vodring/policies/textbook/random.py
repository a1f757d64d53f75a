from vodring.model.catalog import Video
from vodring.policies.base import View
from vodring.policies.textbook.eviction import WholeVideoPolicy


class Random(WholeVideoPolicy):
    """Evicts any cached video, each with the same chance."""

    def setup(self) -> None:
        self.videos: list[Video] = []

    def admit(self, view: View) -> None:
        self.videos.append(view.video)

    def evict(self) -> Video:
        videos = self.videos
        index = self.site.rng.randrange(len(videos))
        videos[index], videos[-1] = videos[-1], videos[index]
        return videos.pop()
