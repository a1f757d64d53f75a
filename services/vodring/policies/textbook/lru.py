from collections import OrderedDict

from vodring.model.catalog import Video
from vodring.policies.base import View
from vodring.policies.textbook.eviction import WholeVideoPolicy


class Lru(WholeVideoPolicy):
    """Evicts the video that was viewed longest ago."""

    def setup(self) -> None:
        self.order: OrderedDict[Video, None] = OrderedDict()

    def hit(self, view: View) -> None:
        self.order.move_to_end(view.video)

    def admit(self, view: View) -> None:
        self.order[view.video] = None

    def evict(self) -> Video:
        return self.order.popitem(last=False)[0]
