from collections import OrderedDict

from vodring.model.catalog import Video
from vodring.policies.base import View
from vodring.policies.textbook.eviction import WholeVideoPolicy


class Sieve(WholeVideoPolicy):
    """A hand sweeps from old to new, and evicts the first video not viewed since it last passed."""

    def setup(self) -> None:
        # One queue, oldest first, cut in two at the hand.
        self.behind: OrderedDict[Video, None] = OrderedDict()
        self.ahead: OrderedDict[Video, None] = OrderedDict()
        self.visited: set[Video] = set()

    def hit(self, view: View) -> None:
        self.visited.add(view.video)

    def admit(self, view: View) -> None:
        self.behind.pop(view.video, None)  # there if it vanished from the cache
        self.visited.discard(view.video)
        self.ahead[view.video] = None

    def evict(self) -> Video:
        while True:
            video = self.ahead.popitem(last=False)[0]
            spared = video in self.visited
            if spared:
                self.visited.remove(video)
                self.behind[video] = None
            if not self.ahead:
                self.ahead, self.behind = self.behind, self.ahead
            if not spared:
                return video
