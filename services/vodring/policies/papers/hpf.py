from collections.abc import Iterable, Iterator

from vodring.policies.base import Change, Hold, Policy, Site, View


def most_popular_first(site: Site, room: int) -> Iterator[Hold]:
    """Fills `room` bytes with whole videos in order of their true popularity, and the last one in part."""
    popularity = site.true_popularity()
    wanted = (video for video in site.catalog if video.size and popularity.get(video.id, 0) > 0)
    for video in sorted(wanted, key=lambda video: -popularity[video.id]):
        if room <= 0:
            return
        yield Hold(video, 0, min(video.size, room), prefetch=True)
        room -= video.size


class Hpf(Policy):
    """A bound, not a real policy: is told the true popularity, and holds the most popular videos from the start."""

    def on_start(self) -> Iterable[Change]:
        return most_popular_first(self.site, self.cache.free)

    def on_view(self, view: View) -> Iterable[Change]:
        return ()
